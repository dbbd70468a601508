"""A table whose format is slow to parse, and whose columns are gone through several times."""

import weakref
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from tempfile import TemporaryFile
from typing import IO, NamedTuple

import pyarrow as pa

from ..findings import MAX_ERRORS
from .table import Layout, Table, TextRows


class _Batch(NamedTuple):
    rows: TextRows  # without its cells
    offset: int
    size: int


class ReplayedTable:
    """The columns of one layout are parsed once, into a temporary file. Any others are read as ever."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.names, self.head = table.names, table.head
        self._table, self._layout = table, layout
        self._schema = pa.schema(dict.fromkeys(layout.columns, pa.string()))

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        if not layout.columns.items() <= self._layout.columns.items():
            yield from self._table.rows(layout)
            return
        file, batches = self._recorded
        for rows, offset, size in batches:
            file.seek(offset)
            cells = pa.ipc.read_record_batch(pa.py_buffer(file.read(size)), self._schema)
            yield replace(rows, cells={label: cells[label] for label in layout.columns})

    @cached_property
    def _recorded(self) -> tuple[IO[bytes], list[_Batch]]:
        file, batches, room = TemporaryFile(prefix="rankfill-"), [], MAX_ERRORS  # noqa: SIM115
        weakref.finalize(self, file.close)
        for rows in self._table.rows(self._layout):
            offset, size = (
                file.tell(),
                file.write(pa.record_batch(rows.cells, schema=self._schema).serialize()),
            )
            # A report lists only the first bad rows, and holding them all would take memory without bound.
            listed = rows.bad_rows[: max(room, 1)]
            room -= len(listed)
            unlisted = rows.unlisted_bad_rows + len(rows.bad_rows) - len(listed)
            batches.append(_Batch(TextRows(rows.lines, {}, rows.done, listed, unlisted), offset, size))
        return file, batches
