"""A table of text as users with their properties. A blank cell leaves what is stored alone."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from ..errors import FileError
from ..findings import Findings, Verdicts
from ..formats.table import Layout, Table, whole_column
from ..options import UserOptions
from ..values.ids import IdReader, is_exact
from ..values.nulls import without_dump_nulls
from .properties import PropertiesReader


class UserReader:
    def __init__(self, table: Table, layout: Layout, options: UserOptions, findings: Findings) -> None:
        self._table, self._findings = table, findings
        self._exact = is_exact(layout, options.verbatim, findings)
        self._properties = PropertiesReader("user", layout, options, findings)
        if not self._properties.columns:
            raise FileError("The file has no column beside the users' ids, so it says nothing of them.")
        self._layout = replace(layout, columns=layout.columns | self._properties.columns)
        self._ids = IdReader("user", layout, options.verbatim, whole_column(table, layout, "user"), findings)
        self._properties.find_types(table, {})

    def batches(self) -> Iterator[tuple[pa.RecordBatch, float]]:
        """The valid rows, with each user's properties as JSON; and the share of the file read."""
        for rows in self._table.rows(self._layout):
            verdicts = Verdicts(rows.lines)
            rows.cells |= {
                label: self._without_nulls(rows.cells[label]) for label in self._properties.columns
            }
            columns = {
                "user": self._ids.read(rows, verdicts),
                "properties": self._properties.read(rows, verdicts),
            }
            self._findings.reject(rows.bad_rows, rows.unlisted_bad_rows, verdicts)
            yield pa.record_batch(columns).filter(verdicts.good), rows.done

    def _without_nulls(self, cells: pa.Array) -> pa.Array:
        return cells if self._exact else without_dump_nulls(cells)
