"""Overlaps two steps of a pipeline. Arrow, NumPy and the database drivers work without holding the GIL."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Value = TypeVar("Value")


def read_ahead(values: Iterator[Value]) -> Generator[Value, None, None]:
    """The same values, each made on another thread while the one before is used. None must not be one."""
    with ThreadPoolExecutor(1, "rankfill-ahead") as thread:
        coming = thread.submit(next, values, None)
        while (value := coming.result()) is not None:
            coming = thread.submit(next, values, None)
            yield value
