"""Tells a quoted value of several lines from two stray quotes with rows between them."""

import re
from dataclasses import replace

from .dialect import Dialect
from .table import Layout

_NUMBER = re.compile(r"\s*[-+]?[0-9]+([.,][0-9]+)?\s*")
# A stray quote may swallow the rest of the file, and its first lines are enough to tell.
_LINES_JUDGED = 50


def with_stray_quotes(line: bytes, dialect: Dialect, width: int) -> list[str]:
    """The cells of one line, where a quote that does not close on it is an ordinary character."""
    cells = replace(dialect, lenient=True).split(line + b"\n", 0)[0] or []
    if len(cells) < width:
        return replace(dialect, quote="none").split(line + b"\n", 0)[0] or []
    return cells


def swallows_rows(record: bytes, cells: list[str], dialect: Dialect, layout: Layout) -> bool:
    """Whether most further lines of a record, taken one by one, are rows like its first."""
    lines = [line for line in record.split(b"\n", _LINES_JUDGED)[:_LINES_JUDGED] if line.strip()]
    first, *others = (with_stray_quotes(line, dialect, layout.width) for line in lines)
    if len(first) < layout.width == len(cells):
        return False
    keys = [layout.columns[role] for role in ("user", "item", "rating") if role in layout.columns] or [0]
    # A row may lack its last fields, but only a rating in its place is sign enough that it is one.
    fewest = max(keys) + 1 if "rating" in layout.columns else layout.width

    def is_row(other: list[str]) -> bool:
        if len(other) < fewest or any(other[layout.width :]):
            return False
        # Prose has commas too, but hardly ever tabs.
        if dialect.delimiter in ("\t", "::") and len(other) == layout.width > 2:
            return True
        if "rating" in layout.columns and _NUMBER.fullmatch(other[layout.columns["rating"]]):
            return len(other) == layout.width or _alike(first, other, keys)
        return _alike(first, other, keys)

    return 2 * sum(map(is_row, others)) > len(others)


def _alike(first: list[str], other: list[str], keys: list[int]) -> bool:
    return all(_shape(first[key]) == _shape(other[key]) for key in keys if key < len(first))


def _shape(cell: str) -> tuple[bool, ...]:
    cell = cell.strip("\"'")
    return bool(_NUMBER.fullmatch(cell)), any(map(str.isdigit, cell)), " " in cell
