"""What ratings and events share: each row has a user, an item, and perhaps a date and a title."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...errors import InvalidInputError
from ...timestamps import UNSTAMPED
from ..columnar import empty, trimmed
from ..columns.named import chosen_column, position_of
from ..columns.passed_over import review_log
from ..columns.sites import SITES
from ..errors import FileError
from ..findings import Findings, Verdicts
from ..formats.table import Layout, Table, TextRows, whole_column
from ..options import InteractionOptions
from ..values.calendar import NOT_A_DATE
from ..values.dates import DateReader
from ..values.ids import IdReader, is_exact
from ..values.nulls import without_dump_nulls
from ..values.titles import read_titles
from ..values.zones import Zone, in_zones, read_zone
from .attributions import AttributionReader, attribution_columns

_SECOND_DATE, _TIME, _ZONE = "second date", "time", "timezone"


class Interactions:
    def __init__(self, table: Table, layout: Layout, options: InteractionOptions, findings: Findings) -> None:
        site = SITES[layout.site] if layout.site else None
        if site and site.second_date and options.timestamp_column is None:
            index = position_of(site.second_date, layout.names or [])
            if index is not None:
                layout = replace(layout, columns=layout.columns | {_SECOND_DATE: index})
        for part, choice in (_TIME, options.time_column), (_ZONE, options.timezone_column):
            if (index := _column_beside_dates(part, choice, layout, findings)) is not None:
                layout = replace(layout, columns=layout.columns | {part: index})
        layout = replace(
            layout, columns=layout.columns | attribution_columns(table, layout, options, findings)
        )
        self._attributions = AttributionReader(table, layout, options, findings)
        self._zone = _usual_zone(options)
        review_log(table, layout, options, findings)
        self.layout = layout
        self.exact = is_exact(layout, options.verbatim, findings)
        self._user, self._findings = options.user, findings
        self._ids = {
            role: IdReader(
                role,
                layout,
                options.verbatim,
                whole_column(table, layout, role),
                findings,
                options.drop_tracking,
            )
            for role in ("user", "item")
            if role in layout.columns
        }
        self._date_columns = [label for label in ("timestamp", _SECOND_DATE) if label in layout.columns]
        self._dates = None
        if self._date_columns:
            self._dates = DateReader(
                options.date_format, whole_column(table, layout, *self._date_columns), findings
            )

    def complete(self, rows: TextRows, own: dict[str, pa.Array], verdicts: Verdicts) -> pa.RecordBatch:
        """The valid rows as user, item, the caller's `own` columns, timestamp and any others."""
        columns = {} if self._user is None else {"user": pa.repeat(self._user, len(rows.lines))}
        columns |= {role: reader.read(rows, verdicts) for role, reader in self._ids.items()}
        columns |= own | {"timestamp": pa.array(self._timestamps(rows, verdicts))}
        if (titles := rows.cells.get("title")) is not None:
            columns["title"] = read_titles(titles if self.exact else without_dump_nulls(titles), verdicts)
        columns |= self._attributions.read(rows, verdicts.good)
        self._findings.reject(rows.bad_rows, rows.unlisted_bad_rows, verdicts)
        batch = pa.record_batch(columns)
        return batch if verdicts.good.all() else batch.filter(verdicts.good)

    def _timestamps(self, rows: TextRows, verdicts: Verdicts) -> NDArray[np.int64]:
        if (dates := self._dates) is None:
            return np.full(len(rows.lines), UNSTAMPED)
        cells, *others = (rows.cells[label] for label in self._date_columns)
        for other in others:
            cells = pc.if_else(empty(trimmed(cells)), other, cells)
        if _TIME in rows.cells:
            days, times = trimmed(cells), trimmed(rows.cells[_TIME])
            cells = pc.if_else(empty(days), days, pc.binary_join_element_wise(days, times, " "))
        micros = dates.read(cells)
        verdicts.refuse(
            micros == NOT_A_DATE, "The date cannot be read", lambda row: dates.fault(cells[row].as_py())
        )
        if self._zone or _ZONE in rows.cells:
            zones = rows.cells.get(_ZONE, pa.repeat("", len(cells)))
            return in_zones(micros, cells, zones, self._zone, verdicts)
        return micros


def _usual_zone(options: InteractionOptions) -> Zone:
    try:
        return read_zone(options.timezone or "UTC")
    except InvalidInputError as error:
        raise FileError(f"`timezone` is not valid: {error.detail}.") from None


def _column_beside_dates(part: str, choice: str | None, layout: Layout, findings: Findings) -> int | None:
    if choice is None:
        return None
    index = chosen_column(part, choice, layout.names, layout.width, optional=True)
    if index is not None:
        if findings.detected.layout or layout.columns.get("timestamp", index) == index:
            raise FileError(f"`{part}_column` needs a long table, whose dates are in another column.")
        findings.detected.columns[index].role = "timestamp"
    return index
