"""Timestamps are kept as whole microseconds since 1970 in UTC."""

import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import count, islice

import numpy as np

from rankfill._core.arrays import Integers
from rankfill._core.codes import UNDATED

from .errors import InvalidInputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
# Eight digits are an ISO date. Python would read some longer runs as one too, and 1701011200000 as in 1701.
_QUOTED_NUMBER = re.compile(r"[0-9]{9,}(\.[0-9]*)?")
_BETWEEN_POSTS = 3  # microseconds. A fit takes stamps that lie closer for those of one batch.

EARLIEST = (datetime.min.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND
LATEST = (datetime.max.replace(tzinfo=UTC) - _EPOCH) // _MICROSECOND
UNSTAMPED = UNDATED
"""Stands for a rating or an event that came without a timestamp. One that stays so is undated to a fit."""


def parse_timestamp(value: object) -> int:
    """Microseconds from ISO 8601 (UTC unless it has an offset) or from a number of epoch seconds."""
    if isinstance(value, str) and _QUOTED_NUMBER.fullmatch(value):
        value = float(value)
    if isinstance(value, str):
        try:
            moment = datetime.fromisoformat(value)
        except ValueError:
            raise InvalidInputError(
                "a timestamp must be ISO 8601, such as 2024-01-31T12:00:00Z, or a number of epoch seconds"
            ) from None
        micros: float = (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // _MICROSECOND
    elif isinstance(value, int | float) and not isinstance(value, bool):
        micros = value * 1_000_000
    else:
        raise InvalidInputError("a timestamp must be an ISO 8601 string or a number of epoch seconds")
    if not EARLIEST <= micros <= LATEST:
        raise InvalidInputError("a timestamp must lie in the years 1 to 9999; send seconds, not milliseconds")
    return round(micros)


def to_datetime(micros: int) -> datetime:
    return _EPOCH + micros * _MICROSECOND


def arrival_stamps(how_many: int) -> list[int]:
    """Rising times from now on. None is a whole millisecond, as nearly all times that callers give are."""
    return list(islice((stamp for stamp in count(time.time_ns() // 1000) if stamp % 1000), how_many))


def arrival_stamp() -> int:
    return arrival_stamps(1)[0]


def stamps_of_posts(sizes: Sequence[int], *, rising: bool) -> Integers:
    """A stamp for each row of posts that share a commit. The posts lie apart, unlike one backfill."""
    places = np.repeat(_BETWEEN_POSTS * np.arange(len(sizes)), sizes)
    if rising:
        places += np.arange(len(places))
    return np.array(arrival_stamps(int(places.max(initial=0)) + 1))[places]
