"""The moment that a text names, if it is a date in one of the usual spellings."""

import calendar
import re
from datetime import datetime
from typing import NamedTuple

from rankfill._core.codes import MINUTE, SECOND

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "jst": 9}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_LONGEST = 64  # characters
_FIRST_SHORT_YEAR = 1969  # a year of two digits lies in the hundred from this one, as in POSIX

_CLOCK = (
    r"(?:(?:t|,? +|,? at )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    rf" ?(?P<half>[ap]m)? ?(?P<zone>{'|'.join(_ZONES)})?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?: [a-z]{3,4})?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY, _NAMED_MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<month>[a-z]{3,9})\.?"
_SPELLINGS = [
    re.compile(date + _CLOCK, re.ASCII)
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
        r"(?P<month>\d\d?)(?P<either_way>/|-(?=\d\d?-\d{4}))(?P<day>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        rf"{_WEEKDAY}{_DAY}[- ]{_NAMED_MONTH},?[- ](?P<year>\d{{4}}|\d\d)",
        rf"{_WEEKDAY}{_NAMED_MONTH} {_DAY},? (?P<year>\d{{4}})",
    )
]
# Most texts fail this at once, which matters when a whole catalogue is loaded.
_LIKE_A_DATE = re.compile(r"(?:[A-Za-z]{3,9}[.,]? ){0,2}[0-9]+(?:[a-z]{2})?[-/., ].*[0-9]{2}")


class Readings(NamedTuple):
    """Epoch microseconds. The two differ only for a date that starts with two numbers, such as 3/4/2025."""

    month_first: int | None
    day_first: int | None


def read_date(text: str) -> Readings | None:
    """With no zone it is in UTC, and with no time it is midnight."""
    if len(text) > _LONGEST or not _LIKE_A_DATE.match(text):
        return None
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(text.lower()):
            parts = found.groupdict("")
            month = int(parts["month"]) if parts["month"].isdigit() else _MONTHS.get(parts["month"], 0)
            as_written = _moment(parts, month, day := int(parts["day"]))
            swapped = _moment(parts, day, month) if "either_way" in parts else as_written
            return None if as_written is None and swapped is None else Readings(as_written, swapped)
    return None


def _moment(parts: dict[str, str], month: int, day: int) -> int | None:
    year, hour, minute, second, hours, minutes = (
        int(parts[name] or 0) for name in ("year", "hour", "minute", "second", "hours", "minutes")
    )
    if len(parts["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    if parts["half"] and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    try:
        seconds = calendar.timegm(datetime(year, month, day, hour, minute, second).timetuple())
    except ValueError:
        return None
    ahead = 60 * _ZONES.get(parts["zone"], 0) + (60 * hours + minutes) * (-1 if parts["sign"] == "-" else 1)
    return seconds * SECOND + int(parts["fraction"][:6].ljust(6, "0")) - ahead * MINUTE
