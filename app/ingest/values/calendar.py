"""Dates that are written out, in figures or with the month's name, as epoch microseconds."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..columnar import flags

Micros = NDArray[np.int64]
NOT_A_DATE = np.iinfo(np.int64).min + 1

_MONTHS = [
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
]
_MONTH_NUMBERS = {name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, 4, 9)}
# Only names that stand for one zone. CST, IST and BST each stand for several.
_ZONE_HOURS = {
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3},
    **{"sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = (
    r"(?:(?:t|,? +|,? at )(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    rf" ?(?:z|utc|gmt|(?P<zone>{'|'.join(_ZONE_HOURS)}))?"
    r" ?(?:(?P<sign>[-+])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?"
    # Go, JavaScript and Java name the zone after its offset, and Go may add its monotonic clock.
    r"(?: [a-z]{2,5}| [-+]\d{2,4}| \([^()]*\)|\[[^\[\]]*\])?(?: m=[-+][\d.]+)?)?)?"
)
_ORDINAL = r"(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_YEAR_FIRST = r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})"
_YEAR_LAST = rf"(?P<day>\d{{1,2}})(?P<between>[-/.]) ?(?P<month>\d{{1,2}})[-/.] ?{_YEAR}"
_UNMISTAKABLE = [
    _YEAR_FIRST + _TIME,
    r"(?P<year>\d{4})(?:[年년] ?|\. )(?P<month>\d{1,2})(?:[月월] ?|\. )(?P<day>\d{1,2})[日일.]" + _TIME,
    rf"{_WEEKDAY}(?P<day>\d{{1,2}}){_ORDINAL}[-/ ]?(?P<month>[a-z]{{3,9}})\.?,?[-/ ]?{_YEAR}{_TIME}",
    rf"{_WEEKDAY}(?P<month>[a-z]{{3,9}})\.?[- ]+(?P<day>\d{{1,2}}){_ORDINAL},?[- ]{_YEAR}{_TIME}",
    rf"{_WEEKDAY}(?P<month>[a-z]{{3}}) +(?P<day>\d{{1,2}}){_TIME} ?(?P<year>\d{{4}})",
    r"(?P<month>\d{1,2}) (?P<day>\d{1,2}), (?P<year>\d{4})",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)t(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)z?",
]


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
    for pattern in [_YEAR_LAST + _TIME, *_UNMISTAKABLE]:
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
    year = np.where(two_digits, year + np.where(year < 69, 2000, 1900), year)
    month = number("month") if parts["month"][0].as_py().isdigit() else look_up("month", _MONTH_NUMBERS)
    half = look_up("half", {"a": 1, "p": 2})
    hour = np.where((half > 0) & (hour <= 12), hour % 12 + 12 * (half - 1), hour)
    micros = from_fields(year, month, number("day"), hour, number("minute"), number("second"))

    digits = pc.utf8_rpad(pc.utf8_slice_codeunits(parts.get("fraction", blank), 0, 6), 6, "0")
    offset = look_up("sign", {"+": 1, "-": -1}) * (number("zone_hour") * 60 + number("zone_minute"))
    offset += 60 * look_up("zone", _ZONE_HOURS)
    shift = np.asarray(digits.cast(pa.int64())) - offset * 60_000_000
    real = (micros != NOT_A_DATE) & (abs(offset) < 24 * 60)
    return np.where(real, micros + shift, NOT_A_DATE)
