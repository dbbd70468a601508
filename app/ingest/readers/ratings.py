"""A table of text as checked ratings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...timestamps import UNSTAMPED
from ..columns.named import position_of
from ..columns.sites import SITES
from ..errors import shown
from ..findings import Findings, Verdicts
from ..formats.table import Layout, Table, TextRows, whole_column
from ..options import RatingOptions
from ..values.calendar import NOT_A_DATE
from ..values.columnar import empty, trimmed
from ..values.dates import DateReader
from ..values.ids import IdReader
from ..values.numbers import NumberReader
from ..values.titles import read_titles

_SECOND_DATE = "second date"


class RatingReader:
    def __init__(
        self,
        table: Table,
        layout: Layout,
        options: RatingOptions,
        bounds: tuple[float, float],
        findings: Findings,
    ) -> None:
        self._site = SITES[layout.site] if layout.site else None
        if self._site and self._site.second_date and options.timestamp_column is None:
            index = position_of(self._site.second_date, layout.names or [])
            layout = (
                layout if index is None else replace(layout, columns=layout.columns | {_SECOND_DATE: index})
            )
        self._table, self._layout, self._findings = table, layout, findings
        self._user, self._bounds = options.user, bounds
        self._ids = {
            role: IdReader(role, layout, options.verbatim, whole_column(table, layout, role), findings)
            for role in ("user", "item")
            if role in layout.columns
        }
        self._numbers = NumberReader(options.decimal, whole_column(table, layout, "rating"), findings)
        self._date_columns = [label for label in ("timestamp", _SECOND_DATE) if label in layout.columns]
        self._dates = None
        if self._date_columns:
            self._dates = DateReader(
                options.date_format, whole_column(table, layout, *self._date_columns), findings
            )
        self._unrated = 0

    def batches(self) -> Iterator[tuple[pa.RecordBatch, float]]:
        """The valid rows (user, item, rating, timestamp, perhaps title), and the share of the file read."""
        for rows in self._table.rows(self._layout):
            yield self._check(rows), rows.done
        if self._unrated:
            self._findings.skipped += self._unrated
            self._findings.warn(
                "unrated", f"Rows that the export marks as unrated were left out: {self._unrated:,}."
            )

    def _check(self, rows: TextRows) -> pa.RecordBatch:
        verdicts = Verdicts(rows.lines)
        ratings = self._ratings(rows.cells["rating"], verdicts)
        columns = {} if self._user is None else {"user": pa.repeat(self._user, len(ratings))}
        columns |= {role: reader.read(rows, verdicts) for role, reader in self._ids.items()}
        columns |= {"rating": pa.array(ratings), "timestamp": pa.array(self._timestamps(rows, verdicts))}
        if "title" in rows.cells:
            columns["title"] = read_titles(rows.cells["title"], verdicts)
        self._findings.reject(rows.bad_rows + verdicts.bad_rows, len(rows.bad_rows) + verdicts.bad_count)
        batch = pa.record_batch(columns)
        return batch if verdicts.good.all() else batch.filter(verdicts.good)

    def _ratings(self, cells: pa.Array, verdicts: Verdicts) -> NDArray[np.float64]:
        values = self._numbers.read(cells)
        if self._site and self._site.one_person:
            unrated = empty(trimmed(cells)) | ((values == 0) & self._site.zero_is_unrated)
            verdicts.good &= ~unrated
            self._unrated += int(unrated.sum())
        low, high = self._bounds

        def fault(row: int) -> str:
            if not (text := cells[row].as_py().strip()):
                return "the rating is blank"
            problem = "a number" if np.isnan(values[row]) else f"from {low:g} to {high:g}"
            return f"the rating {shown(text)} is not {problem}"

        verdicts.refuse(~((values >= low) & (values <= high)), fault)
        return values

    def _timestamps(self, rows: TextRows, verdicts: Verdicts) -> NDArray[np.int64]:
        if self._dates is None:
            return np.full(len(rows.lines), UNSTAMPED)
        cells, *others = (rows.cells[label] for label in self._date_columns)
        for other in others:
            cells = pc.if_else(empty(trimmed(cells)), other, cells)
        micros = self._dates.read(cells)
        verdicts.refuse(
            micros == NOT_A_DATE,
            lambda row: (
                f"{shown(cells[row].as_py())} cannot be read as a date "
                "(set `date_format`, or `timestamp_column=none` to ignore the dates)"
            ),
        )
        return micros
