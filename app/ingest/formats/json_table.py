"""JSON and JSON Lines as a table. Rows are objects, whose keys are the columns, or else arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import TooLargeError
from ..errors import FileError, excerpt, excerpts
from ..findings import Findings
from ..limits import MAX_COLUMNS
from ..report import BadRow
from .cells import cell_text
from .json_values import Found, Unreadable, json_document, json_lines
from .sniffing import Fitness
from .table import EXPORT_MARK, HEAD_ROWS, Layout, Record, TextRows, batch_rows, gather

# Rows may be long, so a batch ends at this many bytes of the file too.
_BATCH_BYTES = 8 << 20


@dataclass
class _Outline:
    """What one array of the file holds. Any row may bring a new key, so all of them are looked at."""

    keys: dict[str, None] = field(default_factory=dict)
    arrays: list[Record] = field(default_factory=list)

    def add(self, found: Found) -> None:
        if isinstance(found.value, dict):
            row = _flat(found.value)
            if not row.keys() <= self.keys.keys():
                self.keys |= dict.fromkeys(row)
            if len(self.keys) > MAX_COLUMNS:
                raise TooLargeError(
                    f"Line {found.line}: the rows have more than the limit of {MAX_COLUMNS:,} keys. "
                    "The file should be an array with an object for each row."
                )
        elif isinstance(found.value, list) and len(self.arrays) < HEAD_ROWS:
            self.arrays.append(Record(len(self.arrays) + 1, list(map(cell_text, found.value))))

    @property
    def head(self) -> list[Record]:
        return [Record(1, list(map(cell_text, self.keys)))] if self.keys else self.arrays


class JsonTable:
    """Arrays can share a line, so a layout counts them, and not lines, to find where the data starts."""

    def __init__(self, path: Path, wanted: str | None, fitness: Fitness, findings: Findings) -> None:
        self._path = path
        self._read = json_lines if findings.detected.format == "jsonl" else json_document
        outlines: dict[str | None, _Outline] = {}
        self.values = 0
        for found in self._read(path):
            self.values += 1
            if found.key not in outlines:
                if len(outlines) == MAX_COLUMNS:
                    raise FileError("The JSON should be an array with an object for each row.")
                outlines[found.key] = _Outline()
            outlines[found.key].add(found)
        self._key = findings.detected.table = _choose(outlines, wanted, fitness)
        outline = outlines.get(self._key, _Outline())
        self._keys = list(outline.keys)
        self.names = list(map(cell_text, self._keys)) or None
        self.head = [] if self.names else outline.arrays

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        values = islice(
            (each for each in self._read(self._path) if each.key == self._key), layout.first_line - 1, None
        )
        size, share = batch_rows(layout), _BATCH_BYTES / self._path.stat().st_size
        records: list[tuple[int, list[Any]]] = []
        bad_rows: list[BadRow] = []
        started = 0.0
        for line, value, done, _ in values:
            if self.names and isinstance(value, dict):
                if value:
                    records.append((line, list(map(_flat(value).get, self._keys))))
            elif not self.names and isinstance(value, list) and len(value) <= layout.width:
                records.append((line, value))
            else:
                odd = f"it is not {'an object' if self.names else 'an array'} like the other rows"
                bad_rows.append(
                    BadRow(line=line, reason=value.reason if isinstance(value, Unreadable) else odd)
                )
            if len(records) + len(bad_rows) == size or done - started > share:
                yield gather(records, layout, done, cell_text, bad_rows)
                records, bad_rows, started = [], [], done
        yield gather(records, layout, 1, cell_text, bad_rows)


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    """{"user": {"id": 7}} has the column user.id."""
    if dict not in map(type, row.values()) or EXPORT_MARK in row:
        return row
    flat: dict[str, Any] = {}
    for key, value in row.items():
        inner = _flat(value) if isinstance(value, dict) else None
        flat |= {f"{key}.{name}": cell for name, cell in inner.items()} if inner else {key: value}
    return flat


def _choose(outlines: dict[str | None, _Outline], wanted: str | None, fitness: Fitness) -> str | None:
    named = [key for key in outlines if key is not None]
    if wanted is not None:
        if wanted not in named:
            remedy = f"Set `table` to one of {excerpts(named)}" if named else "Leave out `table`"
            raise FileError(f"The JSON has no rows under {excerpt(wanted)}. {remedy}.")
        return wanted
    if named and None in outlines:
        raise FileError(
            "Some of the JSON objects hold arrays of rows and some do not. Write one row to a line."
        )
    scores = {key: fitness(outlines[key].head) for key in named}
    best = [key for key, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise FileError(f"The JSON holds several arrays of rows. Set `table` to one of {excerpts(best)}.")
    return best[0] if best else None
