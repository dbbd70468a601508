"""What one user has already been shown in a placement, and has passed over."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.lists.feedback import sum_exposures
from .entries import ENTRY, FIRST, SHOWN, TAKEN

VISIT_SECONDS = 1800
"""A visit ends after this long with no list."""
RECOVERY_SECONDS = 30 * 86_400
"""An item that was passed over has wholly recovered after this long."""
# The higher this power of the time, the later most of the recovery comes. Tastes seldom change within days.
_RECOVERY_POWER = 4


class PastList(Protocol):
    @property
    def at(self) -> int: ...
    @property
    def visit(self) -> int: ...
    @property
    def first_place(self) -> int: ...
    @property
    def packed(self) -> bytes: ...


class Exposures(NamedTuple):
    """For each item, its exposure in earlier visits. It is -inf for one that was taken."""

    keys: Integers = np.zeros(0, np.int32)  # in order
    amounts: Floats = np.zeros(0)


NO_EXPOSURES = Exposures()


def visit_at(at: int, earlier: Sequence[PastList]) -> int:
    """The time at which the visit began that a list at this time is part of."""
    return max((each.visit for each in earlier if abs(at - each.at) < VISIT_SECONDS), default=at)


def exposures_in(lists: Sequence[PastList], at: int, by_place: Floats) -> Exposures:
    """From the lists of earlier visits, in each of which an item counts once."""
    if not lists:
        return NO_EXPOSURES
    entries = np.frombuffer(b"".join([each.packed for each in lists]), "<i4").reshape(-1, 2)
    size, rows = ENTRY.itemsize, list[int]()
    for each in lists:
        rows += each.first_place, len(each.packed) // size, at - each.at
    table, recovery = np.array(rows).reshape(-1, 3), (RECOVERY_SECONDS, _RECOVERY_POWER)
    # The second number of an entry has `shown` in its lowest byte, and `flags` in the next.
    return Exposures(*sum_exposures(entries, table, by_place, *recovery, SHOWN | FIRST << 8, TAKEN << 8))
