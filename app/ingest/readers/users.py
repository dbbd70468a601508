"""A table of text as users with their properties. A blank cell leaves what is stored alone."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import pyarrow as pa

from ...store.db.database import Database
from ...store.items import survey
from ..errors import FileError
from ..findings import Findings, Verdicts
from ..formats.table import Layout, Table, whole_column
from ..options import UserOptions
from ..values.ids import IdReader, is_exact
from ..values.nulls import without_dump_nulls
from .properties import PropertiesReader


class UserReader:
    def __init__(
        self,
        table: Table,
        layout: Layout,
        options: UserOptions,
        findings: Findings,
        database: Database | None,
    ) -> None:
        self._findings = findings
        self._exact = is_exact(layout, options.verbatim, findings)
        self._properties = PropertiesReader("user", layout, options, findings)
        if not self._properties.columns:
            raise FileError("The file has no column beside the users' ids, so it says nothing of them.")
        self._layout = replace(layout, columns=layout.columns | self._properties.columns)
        self._table = table = self._properties.parsed_once(table, self._layout)
        self._ids = IdReader("user", layout, options.verbatim, whole_column(table, layout, "user"), findings)
        names = self._properties.labels
        elsewhere = (
            survey.values_elsewhere(database, names, lambda: self._own, of_users=True) if database else {}
        )
        self._properties.find_types(table, elsewhere)

    @cached_property
    def _own(self) -> set[str]:
        ids: set[str] = set()
        for rows in self._table.rows(replace(self._layout, columns={"user": self._layout.columns["user"]})):
            ids.update(self._ids.read(rows, Verdicts(rows.lines)).to_pylist())
        return ids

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
