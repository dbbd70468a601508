"""What one user has already been shown in a placement, and has passed over."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.lists.feedback import sum_by_item
from .entries import ENTRY, FIRST, TAKEN

VISIT_SECONDS = 1800
"""A visit ends after this long with no list."""
RECOVERY_SECONDS = 30 * 86_400
"""An item that was passed over has wholly recovered after this long. It recovers slowly at first."""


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
    """For each item, the attention that it got in earlier visits. It is -inf for one that was taken."""

    keys: Integers = np.zeros(0, np.int32)  # in order
    amounts: Floats = np.zeros(0)


NO_EXPOSURES = Exposures()


def visit_at(at: int, earlier: Sequence[PastList]) -> int:
    """The time at which the visit began that a list at this time is part of."""
    return max((each.visit for each in earlier if abs(at - each.at) < VISIT_SECONDS), default=at)


def exposures_in(lists: Sequence[PastList], at: int, attention: Floats) -> Exposures:
    """From the lists of earlier visits, in each of which an item counts once."""
    if not lists:
        return NO_EXPOSURES
    entries = np.frombuffer(b"".join([each.packed for each in lists]), ENTRY)
    sizes = np.array([len(each.packed) for each in lists]) // ENTRY.itemsize
    first_places, times = np.array([(each.first_place, each.at) for each in lists]).T
    places = np.arange(len(entries)) + np.repeat(first_places - (sizes.cumsum() - sizes), sizes)
    left = np.repeat(1 - np.minimum(((at - times) / RECOVERY_SECONDS) ** 2, 1), sizes)
    flags = entries["flags"]
    weights = attention.take(places, mode="clip") * left * ((flags & FIRST > 0) & (entries["shown"] > 0))
    weights[flags & TAKEN > 0] = -np.inf
    return Exposures(*sum_by_item(entries["item"].copy(), weights))
