"""The moment that a text names, if it is a date in one of the usual spellings."""

import calendar
import re
from datetime import datetime
from typing import NamedTuple

from rankfill._core.codes import MINUTE, SECOND

from ...date_spellings import AMBIGUOUS_ZONE_HOURS, FIRST_SHORT_YEAR, MONTH_NUMBERS, SPELLINGS, ZONE_HOURS

_ZONE_HOURS = ZONE_HOURS | AMBIGUOUS_ZONE_HOURS
_LONGEST = 100  # characters, which leaves room for JavaScript's name of a zone
_SPELLINGS = [re.compile(spelling, re.ASCII) for spelling in SPELLINGS]
# Most texts fail this at once, which matters when a whole catalogue is loaded.
_LIKE_A_DATE = re.compile(r"(?:[A-Za-z]{3,9}[.,]{0,2}[- ]+){0,2}[0-9]+[^0-9].*[0-9]")
_NUMBERS = ("year", "hour", "minute", "second", "zone_hour", "zone_minute")


class Readings(NamedTuple):
    """Epoch microseconds. The two differ only for a date that starts with two numbers, such as 3/4/2025."""

    month_first: int | None
    day_first: int | None


def read_date(text: str) -> Readings | None:
    """With no zone it is in UTC, and with no time it is midnight."""
    if len(text) > _LONGEST or not _LIKE_A_DATE.match(text):
        return None
    text = text.lower().replace("\N{NARROW NO-BREAK SPACE}", " ")  # Browsers put one before AM and PM.
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(text):
            return _readings(found.groupdict(""))
    return None


def _readings(parts: dict[str, str]) -> Readings | None:
    between = parts.get("between")
    # 1.2.10 and 10-12-14 are as likely a version or three sizes.
    if between in (".", "-") and len(parts["year"]) == 2:
        return None
    month = int(parts["month"]) if parts["month"].isdigit() else MONTH_NUMBERS.get(parts["month"], 0)
    as_written = _moment(parts, month, day := int(parts["day"]))
    swapped = _moment(parts, day, month) if between in ("/", "-") else as_written
    return None if as_written is None and swapped is None else Readings(swapped, as_written)


def _moment(parts: dict[str, str], month: int, day: int) -> int | None:
    year, hour, minute, second, hours, minutes = (int(parts.get(name) or 0) for name in _NUMBERS)
    if len(parts["year"]) == 2:
        year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100
    if parts.get("half") and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"] == "p")
    try:
        seconds = calendar.timegm(datetime(year, month, day, hour, minute, second).timetuple())
    except ValueError:
        return None
    offset = (60 * hours + minutes) * (-1 if parts.get("sign") == "-" else 1)
    ahead = 60 * _ZONE_HOURS.get(parts.get("zone", ""), 0) + offset
    return seconds * SECOND + int(parts.get("fraction", "")[:6].ljust(6, "0")) - ahead * MINUTE
