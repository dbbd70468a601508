"""Local times as moments, by a time zone that an option or a column gives."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rankfill._core.codes import MINUTE

from ...date_spellings import WITH_A_ZONE, ZONE_HOURS
from ...errors import InvalidInputError
from ...timestamps import EARLIEST, LATEST
from ..columnar import as_figures, distinct, matches, read_distinct
from ..errors import excerpt
from ..findings import Mask, Verdicts
from .calendar import Micros
from .epochs import NUMBER
from .nulls import is_missing

Zone = str | int
"""A name in the tz database, or the minutes ahead of UTC."""

_OFFSET = re.compile(
    r"(?:utc|gmt)? ?(?P<sign>[-+]?)(?P<hours>\d\d?)(?::?(?P<minutes>00|30|45)|\.0)?", re.ASCII
)
_MINUTES = re.compile(r"[-+]?[0-9]{3}")
_FARTHEST_HOURS = 14  # from UTC, of any zone
_NAME = re.compile(r"[A-Za-z]{2,20}(/[-+\w]{1,30}){1,2}", re.ASCII)
# A spreadsheet's serial, 20240131 or 20240131235959. The other numbers count from a moment in UTC.
_ON_A_CALENDAR = r"^([0-9]{5}([.,][0-9]*)?|(19|20)[0-9]{6}([0-9]{6})?)$"


def read_zone(text: str) -> Zone:
    """Raises InvalidInputError. A bare count of minutes is no zone, since programs disagree on its sign."""
    text = text.strip()
    if text.lower() in ZONE_HOURS:
        return 60 * ZONE_HOURS[text.lower()]
    if (offset := _OFFSET.fullmatch(text.lower())) and not _MINUTES.fullmatch(text):
        minutes = 60 * int(offset["hours"]) + int(offset["minutes"] or 0)
        if minutes <= 60 * _FARTHEST_HOURS:
            return -minutes if offset["sign"] == "-" else minutes
    if _NAME.fullmatch(text):
        try:
            to_utc(np.zeros(1, np.int64), text)
            return text
        except pa.ArrowInvalid:
            pass
    raise InvalidInputError(f"{excerpt(text)} is no time zone such as Asia/Tokyo or +09:00")


def zones_in(cells: Sequence[str]) -> set[Zone] | None:
    """None unless each cell is one."""
    try:
        return set(map(read_zone, set(cells)))
    except InvalidInputError:
        return None


def are_local(dates: pa.Array) -> Mask:
    """Which of these dates do not say their zone."""
    texts, rows = distinct(dates)
    texts = pc.utf8_lower(as_figures(texts))
    local: Mask = np.where(
        matches(texts, NUMBER), matches(texts, _ON_A_CALENDAR), ~matches(texts, WITH_A_ZONE)
    )
    return local[rows]


def in_zones(micros: Micros, dates: pa.Array, zones: pa.Array, usual: Zone, verdicts: Verdicts) -> Micros:
    """`micros` are the `dates` read as UTC. A local one moves by its row's zone, or else by the `usual`."""
    local = are_local(dates) & (micros >= EARLIEST)
    found, places = read_distinct(
        pc.if_else(local, zones, ""),
        lambda cell: usual if is_missing(cell) else read_zone(cell),
        "The time zone is not valid",
        verdicts,
    )
    rows = np.flatnonzero(local)
    rows, moved = rows[np.argsort(places[rows], kind="stable")], micros.copy()
    for theirs in np.split(rows, np.flatnonzero(np.diff(places[rows])) + 1):
        if len(theirs) and (zone := found[places[theirs[0]]]):
            moved[theirs] = to_utc(micros[theirs], zone)
    return np.where(local, moved.clip(EARLIEST, LATEST), micros)


def to_utc(micros: Micros, zone: Zone) -> Micros:
    """A time that a change of clocks repeats is its first, and one that it skips is the moment after."""
    if isinstance(zone, int):
        return micros - zone * MINUTE
    moments = pc.assume_timezone(
        pa.array(micros, pa.timestamp("us")), zone, ambiguous="earliest", nonexistent="latest"
    )
    return np.asarray(moments.cast(pa.int64()))
