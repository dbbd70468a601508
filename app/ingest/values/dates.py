"""A column of dates. Most speak for themselves; 01/02/2024 or 45000 follow the rest of their column."""

import re
from collections import Counter
from contextlib import suppress
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...timestamps import EARLIEST, LATEST, UNSTAMPED
from ..columnar import as_figures, distinct, flags, matches
from ..errors import FileError, excerpt
from ..findings import Findings, Mask
from ..formats.table import WholeColumn
from ..options import DateFormat
from .calendar import NOT_A_DATE, Micros, read_both_ways
from .epochs import NUMBER, UNITS, Numbers

_NO_DATE = r"(?i)^(|-|na|n/a|#n/a|nan|nat|null|none|\\n|[(<\[](null|na)[])>]|0000-00-00( 00:00:00)?)$"
_ROUNDED = r"^[1-9]([.,][0-9]{1,5})?E\+(09|1[0-9])$"
_EPOCH_UNITS = UNITS[:4]
ZERO_DATE = r"^0000-00-00( 00:00:00)?$"
"""How MySQL writes that there is no date."""
WORDED_DATE = r"^([^0-9]{1,12} )?[0-9]{1,2}\.? (de )?[^0-9 ]{3,12} (de )?(19|20)[0-9]{2}\b"
"""Such as 14 mars 2025, which is a date though it cannot be read."""
DATE_NAME = re.compile(
    r"\b(date|datum|fecha|(date)?time|timestamp|ts|published|released?|created|updated|modified|expires|expiry"
    r"|starts?|ends?|from|since|until|launch(ed)?|added|posted|premiere|deadline|due|day)\b| (at|on)$"
)
"""Words that mark the name of a column of dates."""


def _tidy(cells: pa.Array) -> pa.Array:
    """A spreadsheet may have grouped the digits of a time since 1970."""
    texts = as_figures(cells)
    grouped = pc.match_substring_regex(texts, r"^[0-9]{1,3}([ ,.'][0-9]{3}){2,}$")
    return (
        pc.if_else(grouped, pc.replace_substring_regex(texts, "[^0-9]", ""), texts)
        if flags(grouped).any()
        else texts
    )


def look_like_dates(cells: list[str]) -> bool:
    return bool(2 * are_dates(pa.array(cells, pa.string())).sum() > len(cells))


def are_dates(cells: pa.Array) -> Mask:
    """Which cells are a date in some reading. A number is one if some unit puts it in our time."""
    texts = _tidy(cells)
    numeric = matches(texts, NUMBER)
    numbers, readings = Numbers(texts.filter(numeric)), read_both_ways(texts.filter(~numeric))
    dates = np.zeros(len(texts), bool)
    dates[numeric] = np.any([numbers.likely(unit) for unit in UNITS], axis=0)
    dates[~numeric] = np.maximum(readings.day_first, readings.month_first) != NOT_A_DATE
    return dates


class DateReader:
    def __init__(self, given: DateFormat | None, column: WholeColumn, findings: Findings) -> None:
        self._given, self._column, self._findings = given, column, findings
        findings.detected.date_format = given

    def read(self, cells: pa.Array) -> Micros:
        """UNSTAMPED where a cell is blank, and NOT_A_DATE where it cannot be read."""
        if flags(pc.ascii_is_decimal(cells)).all() and (pc.max(pc.binary_length(cells)).as_py() or 0) < 20:
            micros = self._numbers(cells)
        else:
            texts, rows = distinct(cells)
            texts = _tidy(texts)
            numeric = matches(texts, NUMBER)
            self._check_rounding(texts.filter(numeric))
            written = ~numeric & ~matches(texts, _NO_DATE)
            micros = np.full(len(texts), UNSTAMPED)
            micros[numeric] = self._numbers(texts.filter(numeric))
            micros[written] = self._parse_dates(texts.filter(written))
            micros = micros[rows]
        return np.where(
            (micros == UNSTAMPED) | ((micros >= EARLIEST) & (micros <= LATEST)), micros, NOT_A_DATE
        )

    def fault(self, cell: str) -> str:
        """Why a cell is refused. A `date_format` is advised only if there is one that would read it."""
        texts = _tidy(pa.array([cell], pa.string()))
        if matches(texts, NUMBER)[0]:
            readings = {unit: Numbers(texts).as_unit(unit)[0] for unit in UNITS}
        else:
            day_first, month_first, *_ = read_both_ways(texts)
            readings = {"day-first": day_first[0], "month-first": month_first[0]}
        fitting = next((name for name, micros in readings.items() if EARLIEST <= micros <= LATEST), None)
        other = f"`date_format={fitting}`, or " if fitting else ""
        return (
            f"{excerpt(cell)} cannot be read as a date "
            f"(set {other}`timestamp_column=none` to ignore the dates)"
        )

    def _note(self, date_format: DateFormat) -> None:
        self._findings.detected.date_format = self._findings.detected.date_format or date_format

    def _check_rounding(self, numbers: pa.Array) -> None:
        if (rounded := matches(numbers, _ROUNDED)).any():
            self._findings.warn(
                "rounded dates",
                f"Dates such as {excerpt(numbers.filter(rounded)[0].as_py())} seem to have been rounded by a "
                "spreadsheet, so the order of the rows is lost. Save the file again with all their digits.",
            )

    def _numbers(self, texts: pa.Array) -> Micros:
        numbers = Numbers(texts)
        if self._given in UNITS:
            return numbers.as_unit(self._given)
        micros = np.full(len(texts), NOT_A_DATE)
        left = np.ones(len(texts), bool)
        for unit in _EPOCH_UNITS:
            if left.any() and (likely := numbers.likely(unit)).any():
                self._note(unit)
                micros[likely], left[likely] = numbers.as_unit(unit)[likely], False
        if left.any():
            self._note(self._column_unit)
            micros[left] = numbers.as_unit(self._column_unit)[left]
        return micros

    @cached_property
    def _column_unit(self) -> DateFormat:
        """The unit in which most of the column's numbers are dates of our time."""
        votes: Counter[DateFormat] = Counter()
        total = 0
        for _, cells in self._column():
            texts = _tidy(cells)
            numbers = Numbers(texts.filter(matches(texts, NUMBER)))
            votes.update({unit: int(numbers.likely(unit).sum()) for unit in UNITS})
            total += int(np.count_nonzero(numbers.values))
        unit, count = votes.most_common(1)[0]
        # Any count from 1 to 100,000 passes through the serials, so those need a majority.
        if count and (unit in _EPOCH_UNITS or 2 * count > total):
            return unit
        self._findings.warn(
            "dates",
            "The timestamps are numbers that no unit makes recent dates of, and were read as "
            "seconds since 1970. If that is wrong, set `date_format`.",
        )
        return "seconds"

    def _parse_dates(self, texts: pa.Array) -> Micros:
        if not len(texts):
            return np.empty(0, np.int64)
        for zone in ("UTC", None):
            with suppress(pa.ArrowInvalid):
                # A failed cast is slow, so one value goes first.
                texts[:1].cast(pa.timestamp("us", zone))
                micros = np.asarray(texts.cast(pa.timestamp("us", zone)).cast(pa.int64()))
                self._note("iso")
                return micros
        readings = read_both_ways(texts)
        order = self._given
        if order is None and (readings.day_first != readings.month_first).any():
            order = self._column_order
        if order in ("day-first", "month-first"):
            self._note(order)
            return readings.day_first if order == "day-first" else readings.month_first
        self._note("day-first" if readings.year_last.any() else "iso")
        return np.where(readings.day_first == readings.month_first, readings.day_first, NOT_A_DATE)

    @cached_property
    def _column_order(self) -> DateFormat:
        examples: dict[str, str] = {}
        for lines, cells in self._column():
            texts, rows = distinct(cells)
            day_first, month_first, _, dotted = read_both_ways(_tidy(texts))
            differ = day_first != month_first
            kinds = {
                "day-first": differ & (month_first == NOT_A_DATE),
                "month-first": differ & (day_first == NOT_A_DATE),
                "either": differ & (np.minimum(day_first, month_first) != NOT_A_DATE) & ~dotted,
            }
            for kind, found in kinds.items():
                if kind not in examples and found.any():
                    row = int(found[rows].argmax())
                    examples[kind] = f"line {lines[row]} has {excerpt(cells[row].as_py())}"
        remedy = "Set `date_format=day-first` or `date_format=month-first`."
        if "day-first" in examples and "month-first" in examples:
            raise FileError(
                f"The dates are in both orders: {examples['day-first']} and {examples['month-first']}. "
                + remedy
            )
        if "month-first" in examples:
            return "month-first"
        # Where dates are written with dots, the day comes first.
        if "day-first" in examples or "either" not in examples:
            return "day-first"
        raise FileError(
            f"No date shows whether the day or the month comes first: {examples['either']}. {remedy}"
        )
