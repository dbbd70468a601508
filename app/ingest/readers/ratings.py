"""A table of text as checked ratings."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rankfill._core.data.outliers import Tally, find_outliers

from ..columnar import distinct, flags, trimmed
from ..columns.kinds import EVENTS
from ..columns.other_kinds import ARE_EVENTS
from ..columns.sites import SITES
from ..errors import FileError, excerpt
from ..findings import Findings, Mask, Verdicts
from ..formats.table import Layout, Table, whole_column
from ..options import BLANK, RatingOptions
from ..values.nulls import is_missing
from ..values.numbers import NumberReader
from ..values.scales import read_worded
from .interactions import Interactions

# Keeps the advice short.
_MOST_ADVISED = 8
_FOR_WORDS = " (list such words in `scale`, from the lowest, or in `unrated`)"
_UNRATED = "The row is marked as unrated"


class RatingReader:
    def __init__(
        self,
        table: Table,
        layout: Layout,
        options: RatingOptions,
        bounds: tuple[float, float],
        findings: Findings,
    ) -> None:
        self._table, self._bounds, self._findings = table, bounds, findings
        self._interactions = Interactions(table, layout, options, findings)
        self._numbers = NumberReader(options.decimal, whole_column(table, layout, "rating"), findings)
        self._scale = options.scale or []
        self._codes = [code.strip().lower() for code in options.unrated or ()]
        if layout.site and (site := SITES[layout.site]).one_person:
            self._codes += [BLANK, *["0"] * site.zero_is_unrated]
        if options.rating_column is None:
            _check_for_events(layout, findings)

    def batches(self) -> Iterator[tuple[pa.RecordBatch, float]]:
        """The valid rows (user, item, rating, timestamp, perhaps title), and the share of the file read."""
        tally = Tally()
        for rows in self._table.rows(self._interactions.layout):
            verdicts = Verdicts(rows.lines)
            ratings = pa.array(self._ratings(rows.cells["rating"], verdicts))
            batch = self._interactions.complete(rows, {"rating": ratings}, verdicts)
            tally += Tally.of(batch["rating"])
            yield batch, rows.done
        self._warn_of_outliers(tally)
        if unrated := self._findings.problems.get(_UNRATED):
            self._findings.warn(
                "unrated", f"Rows that are marked as unrated were left out: {unrated.count:,}."
            )

    def _warn_of_outliers(self, tally: Tally) -> None:
        outliers = find_outliers(tally)
        if sentences := outliers.warnings():
            values = ",".join(
                f"{value:.15g}" for value in [*outliers.unrated_codes, *outliers.wild][:_MOST_ADVISED]
            )
            remedy = f"An import with `unrated={values}` leaves such rows out."
            self._findings.warn("outliers", " ".join([*sentences, remedy]))

    def _ratings(self, cells: pa.Array, verdicts: Verdicts) -> NDArray[np.float64]:
        values = self._numbers.read(cells)
        if (unread := np.isnan(values)).any():
            values[unread] = read_worded(cells.filter(unread), self._scale)
        if self._codes:
            verdicts.leave_out(self._is_code(cells, values), _UNRATED, "it is marked as unrated")
        low, high = self._bounds

        def fault(row: int) -> str:
            if not (text := cells[row].as_py().strip()):
                return "the rating is blank"
            problem = "a number" if np.isnan(values[row]) else f"from {low:g} to {high:g}"
            worded = np.isnan(values[row]) and text[0].isalpha() and not is_missing(text)
            return f"the rating {excerpt(text)} is not {problem}" + _FOR_WORDS * bool(worded)

        verdicts.refuse(~((values >= low) & (values <= high)), "The rating is blank or not valid", fault)
        return values

    def _is_code(self, cells: pa.Array, values: NDArray[np.float64]) -> Mask:
        """A code that is a number matches however it is written, and any other in any case."""
        numbers = []
        for code in self._codes:
            with suppress(ValueError):
                numbers.append(float(code.replace("−", "-")))
        texts, rows = distinct(cells)
        words = pa.array(["" if code == BLANK else code for code in self._codes])
        return np.isin(values, numbers) | flags(pc.is_in(pc.utf8_lower(trimmed(texts)), words))[rows]


def _check_for_events(layout: Layout, findings: Findings) -> None:
    """Ratings and amounts may both be called "value". Only our own export is sure to hold events."""
    names = {column.role: column.name or "" for column in findings.detected.columns}
    ignored = [column.name or "" for column in findings.detected.columns if column.role is None]
    typed = any(EVENTS.standing(name, "type") is not None for name in ignored)
    if typed and EVENTS.standing(names.get("rating", ""), "value") is not None:
        if layout.site == "rankfill":
            raise FileError("This is an export of events, so send the file to /v1/events/import.")
        findings.warn("events", f"The column {excerpt(names['rating'])} was read as ratings. {ARE_EVENTS}")
