"""A list that was served, as it is stored."""

import re
import secrets
import threading
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rankfill._core.feedback.entries import ENTRY

DAY = 86_400

# An id is the second at which it was made, counted from 2020, and then 32 bits that tell it from others.
_FIRST_SECOND = 1_577_836_800
_TEXT = re.compile("[0-7][0-9a-f]{15}")


class ShownList(NamedTuple):
    id: int
    user_id: str | None
    placement: int
    at: int
    """In epoch seconds."""
    visit: int
    """The `at` of the first list of its visit."""
    is_informative: bool
    """It tells something that the earlier lists of the visit do not, as a mere reload does not."""
    position: int
    """Where the credit log ended when it was served. Only a later merge or erasure concerns it."""
    revision: int
    """The store's when it was served."""
    request: int
    """A digest of all that was asked, but for the page."""
    first_place: int
    experiment: int
    """Or 0."""
    arm: int
    packed: bytes

    @property
    def entries(self) -> NDArray[Any]:
        return np.frombuffer(self.packed, ENTRY)


class EarlierList(NamedTuple):
    """As much of a `ShownList` as its user's next list heeds. Each further field would slow that down."""

    id: int
    at: int
    visit: int
    is_informative: bool
    revision: int
    request: int
    first_place: int
    packed: bytes

    @property
    def entries(self) -> NDArray[Any]:
        return np.frombuffer(self.packed, ENTRY)


class _Ids:
    """They rise with time, so the table grows at its end and old lists are a range of it."""

    def __init__(self) -> None:
        self._lock, self._second, self._count = threading.Lock(), 0, 0

    def __call__(self) -> int:
        second = first_id_at(time.time())
        with self._lock:
            if second != self._second:
                self._second, self._count = second, secrets.randbits(32)
            self._count = (self._count + 1) % 2**32
            return second + self._count


new_list_id = _Ids()


def first_id_at(seconds: float) -> int:
    return min(max(int(seconds) - _FIRST_SECOND, 0), 2**31 - 1) << 32


def format_list_id(list_id: int) -> str:
    return f"{list_id:016x}"


def parse_list_id(text: str | None) -> int:
    """0 for what is not the id of any list."""
    return int(text, 16) if text and _TEXT.fullmatch(text) else 0
