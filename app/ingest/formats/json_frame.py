"""A data frame as one JSON object: by column, as pandas writes it by default, by index, or split."""

import ast
import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import TooLargeError
from ..limits import MAX_COLUMNS, MAX_FRAME_BYTES, MAX_JSON_DEPTH, MAX_SHEET_CELLS
from .cells import cell_text
from .sniffing import Fitness
from .table import HEAD_ROWS, Layout, Record, TextRows, batch_rows, gather


class _Frame(NamedTuple):
    columns: list[Any]
    labels: list[Any]
    """The index."""
    rows: list[Any] | None = None
    """Lists of cells, or else objects with the columns as keys."""
    series: list[Any] | None = None
    """In place of the rows: for each column, an object or a list with the labels as keys."""

    def cells(self, row: int) -> list[Any]:
        if self.rows is None:
            label = self.labels[row]
            return [each[label] if type(each) is list else each.get(label) for each in self.series or ()]
        found = self.rows[row]
        return found if type(found) is list else list(map(found.get, self.columns))


class FrameTable:
    """The index follows the columns. It is called `index` if it only counts the rows, and otherwise `key`."""

    def __init__(self, frame: _Frame) -> None:
        self._frame = frame
        self.turns_when_wide = isinstance(next(iter(frame.rows or ()), None), dict)
        """Whether the outer keys are the rows, which `layout=wide` would make the columns."""
        self.names: list[str] | None = None
        self.head: list[Record] = []
        self._levels = 0
        if _only_counts(frame.columns) and _only_counts(frame.labels):
            first = range(min(len(frame.labels), HEAD_ROWS))
            self.head = [Record(row + 1, list(map(cell_text, frame.cells(row)))) for row in first]
            return
        self._levels = len(_levels(frame.labels[0])) if frame.labels else 1
        index = ["index" if _only_counts(frame.labels) else "key"]
        if self._levels > 1:
            index = [f"key {level}" for level in range(1, self._levels + 1)]
        self.names = [*map(cell_text, frame.columns), *index]

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        frame, size = self._frame, batch_rows(layout)
        for start in range(layout.first_line - 1, len(frame.labels), size):
            end = min(start + size, len(frame.labels))
            records = [(row + 1, [*frame.cells(row), *self._index(row)]) for row in range(start, end)]
            yield gather(records, layout, end / len(frame.labels), cell_text)

    def _index(self, row: int) -> list[Any]:
        label = self._frame.labels[row]
        return _levels(label) if self._levels > 1 else [label] * self._levels


def read_frame(path: Path, fitness: Fitness, wide: bool) -> FrameTable | None:
    """None unless the file is such an object. It is read whole, since a row is spread all over it."""
    if path.stat().st_size > MAX_FRAME_BYTES:
        return None
    try:
        document = json.loads(path.read_bytes(), strict=False)
    except (ValueError, RecursionError):
        return None
    if not isinstance(document, dict) or not document or _deeper_than(document, MAX_JSON_DEPTH):
        return None
    frame = _split(document) or _of_lists(document) or _of_objects(document, fitness, wide)
    if frame and len(frame.columns) * len(frame.labels) > MAX_SHEET_CELLS:
        raise TooLargeError(
            f"The JSON makes a table of more than the limit of {MAX_SHEET_CELLS:,} cells. "
            "Write an object for each row."
        )
    return FrameTable(frame) if frame else None


def _split(document: dict[str, Any]) -> _Frame | None:
    columns, rows = document.get("columns"), document.get("data")
    if not (isinstance(columns, list) and isinstance(rows, list)):
        return None
    labels = document.get("index", list(range(len(rows))))
    even = all(isinstance(row, list) and len(row) == len(columns) for row in rows)
    return (
        _Frame(columns, labels, rows)
        if even and isinstance(labels, list) and len(labels) == len(rows)
        else None
    )


def _of_lists(document: dict[str, Any]) -> _Frame | None:
    series = list(document.values())
    if len(series) < 2 or not all(isinstance(each, list) and len(each) == len(series[0]) for each in series):
        return None
    if all(each and isinstance(each[0], dict | list) for each in series):
        return None
    return _Frame(list(document), list(range(len(series[0]))), series=series)


def _of_objects(document: dict[str, Any], fitness: Fitness, wide: bool) -> _Frame | None:
    values = list(document.values())
    if not all(isinstance(each, dict) for each in values):
        return None
    outer, inner = list(document), list(dict.fromkeys(chain.from_iterable(values)))

    def like_a_header(keys: list[str]) -> tuple[float, bool, int]:
        named = max(fitness([Record(1, list(map(cell_text, keys[:MAX_COLUMNS])))]), 1)
        return named, not all(key.isdecimal() for key in islice(keys, HEAD_ROWS)), -len(keys)

    if wide or not inner or like_a_header(outer) >= like_a_header(inner):
        return _Frame(outer, inner, series=values)
    return _Frame(inner, outer, values)


def _only_counts(labels: list[Any]) -> bool:
    return all(str(label) == str(number) for number, label in enumerate(labels))


def _levels(label: Any) -> list[Any]:
    """An index of several levels is written as lists, or as keys that are Python's tuples."""
    if isinstance(label, str) and label.startswith("("):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            label = levels if isinstance(levels := ast.literal_eval(label), tuple) else label
    return list(label) if isinstance(label, list | tuple) else [label]


def _deeper_than(value: dict[str, Any] | list[Any], levels: int) -> bool:
    members = value.values() if isinstance(value, dict) else value
    nested = (each for each in members if isinstance(each, dict | list))
    return levels == 0 or any(_deeper_than(each, levels - 1) for each in nested)
