"""Work that pauses between its stages, so that several pieces of it can go through each stage together."""

from collections.abc import Generator
from typing import TypeVar

Result = TypeVar("Result")

Stages = Generator[None, None, Result]
"""It yields at the end of each stage but the last, and returns its result."""


def finish(stages: Stages[Result]) -> Result:
    """Go through them with no pause."""
    try:
        while True:
            next(stages)
    except StopIteration as end:
        result: Result = end.value
        return result
