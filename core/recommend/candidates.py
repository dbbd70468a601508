"""From the signals' proposals to the items that are worth ranking, and their features."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..kernels.lists.neighbours import distinct_items
from .live.state import Live
from .scratch import zeroed
from .signals.base import Candidates
from .signals.table import FEATURES, Signals
from .users.profile import UserProfile

FEW_ENOUGH = 400
"""With no more allowed items than this, every one of them is a candidate."""


class Evidence:
    """What all the signals make of one user at one moment, for use on the thread that made it."""

    def __init__(self, signals: Signals, user: UserProfile, live: Live) -> None:
        self._readings, self._item_count = signals.read(user, live), live.item_count
        self._marks = zeroed("marks", live.item_count)

    def candidates(self, allowed: Mask, width: int = 1, favoured: Sequence[Mask] = ()) -> Integers:
        """The union of the proposals. Each `favoured` part of the catalogue adds its own."""
        if np.count_nonzero(allowed) <= FEW_ENOUGH * width:
            return np.flatnonzero(allowed).astype(np.int32)
        proposals = [reading.propose(allowed, width) for _, reading in self._readings]
        proposals += [self.candidates(allowed & part, width) for part in favoured]
        return distinct_items(np.concatenate(proposals), self._marks)

    def features(self, items: Integers) -> Floats:
        """A row for each of FEATURES, and a column for each of the distinct `items`."""
        table = np.zeros((len(FEATURES), len(items)), np.float32)
        candidates = Candidates(items, zeroed("slots", self._item_count), self._marks)
        candidates.slots[items] = np.arange(1, len(items) + 1, dtype=np.int32)
        try:
            for rows, reading in self._readings:
                reading.score(candidates, table[rows])
        finally:
            candidates.slots[items] = 0
        return table
