"""Dates that are written out, in figures or with the month's name, as epoch microseconds."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...date_spellings import AMBIGUOUS_ZONE_HOURS, FIRST_SHORT_YEAR, MONTH_NUMBERS, SPELLINGS, ZONE_HOURS
from ..columnar import flags

Micros = NDArray[np.int64]
NOT_A_DATE = np.iinfo(np.int64).min + 1
# No zone is a whole day off, so an ambiguous one makes its date unreadable.
_ZONE_HOURS = ZONE_HOURS | dict.fromkeys(AMBIGUOUS_ZONE_HOURS, 48)


class Readings(NamedTuple):
    """Each text read both ways. They differ only for dates that start with two numbers."""

    day_first: Micros
    month_first: Micros
    year_last: NDArray[np.bool_]
    dotted: NDArray[np.bool_]


def read_both_ways(texts: pa.Array) -> Readings:
    texts = pc.utf8_lower(texts)
    day_first = np.full(len(texts), NOT_A_DATE)
    year_last, dotted = np.zeros(len(texts), bool), np.zeros(len(texts), bool)
    month_first = day_first.copy()
    left = np.arange(len(texts))
    for pattern in SPELLINGS:
        found = pc.extract_regex(texts.take(left), f"^{pattern}$")
        matched = flags(found.is_valid())
        if not matched.any():
            continue
        rows, left = left[matched], left[~matched]
        parts = dict(zip(found.type.names, found.filter(matched).flatten(), strict=True))
        day_first[rows] = month_first[rows] = _assemble(parts)
        if "between" in parts:
            month_first[rows] = _assemble(parts | {"day": parts["month"], "month": parts["day"]})
            year_last[rows], dotted[rows] = True, flags(pc.equal(parts["between"], "."))
    return Readings(day_first, month_first, year_last, dotted)


def from_fields(
    year: Micros, month: Micros, day: Micros, hour: Micros, minute: Micros, second: Micros
) -> Micros:
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    real &= (hour < 24) & (minute < 60) & (second <= 60)
    seconds = ((days.astype(np.int64) * 24 + hour) * 60 + minute) * 60 + second
    return np.where(real, seconds * 1_000_000, NOT_A_DATE)


def _assemble(parts: dict[str, pa.Array]) -> Micros:
    blank = pa.repeat("", len(parts["year"]))

    def number(name: str) -> Micros:
        return np.asarray(pc.utf8_lpad(parts.get(name, blank), 1, "0").cast(pa.int64()))

    def look_up(name: str, table: dict[str, int]) -> Micros:
        places = pc.index_in(parts.get(name, blank), pa.array(list(table))).fill_null(len(table))
        return np.array([*table.values(), 0], np.int64).take(np.asarray(places, np.int64))

    year, hour = number("year"), number("hour")
    two_digits = flags(pc.equal(pc.binary_length(parts["year"]), 2))
    year = np.where(two_digits, FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100, year)
    month = number("month") if parts["month"][0].as_py().isdigit() else look_up("month", MONTH_NUMBERS)
    half = look_up("half", {"a": 1, "p": 2})
    hour = np.where((half > 0) & (hour <= 12), hour % 12 + 12 * (half - 1), hour)
    micros = from_fields(year, month, number("day"), hour, number("minute"), number("second"))

    digits = pc.utf8_rpad(pc.utf8_slice_codeunits(parts.get("fraction", blank), 0, 6), 6, "0")
    offset = look_up("sign", {"+": 1, "-": -1}) * (number("zone_hour") * 60 + number("zone_minute"))
    offset += 60 * look_up("zone", _ZONE_HOURS)
    shift = np.asarray(digits.cast(pa.int64())) - offset * 60_000_000
    real = (micros != NOT_A_DATE) & (abs(offset) < 24 * 60)
    return np.where(real, micros + shift, NOT_A_DATE)
