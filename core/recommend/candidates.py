"""From the signals' proposals to the items that are worth ranking, and their features."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers, Mask, has_more_than
from ..kernels.lists.neighbours import distinct_items
from .live.state import Live
from .query import Query
from .ranker import Ranker
from .rules import Ranked
from .scratch import zeroed_array
from .signals.base import Candidates
from .signals.table import FEATURES, SIGNAL_ROWS, Signals

FEW_ENOUGH = 400
"""With no more allowed items than this, every one of them is a candidate."""
_SEGMENT = SIGNAL_ROWS["segment"]


class Evidence:
    """What all the signals make of one query, for use on the thread that made it."""

    def __init__(self, signals: Signals, query: Query, live: Live) -> None:
        self.query, self._scorers = query, signals.scorers(query, live)
        self._slots = zeroed_array("slots", live.item_count)

    def shortlist(self, allowed: Mask, width: int = 1, favoured: Sequence[Mask] = ()) -> "Shortlist":
        return Shortlist(self, self._candidates(allowed, width, favoured))

    def _candidates(self, allowed: Mask, width: int, favoured: Sequence[Mask] = ()) -> Integers:
        """The union of the proposals. Each `favoured` part of the catalogue adds its own."""
        if not has_more_than(allowed, FEW_ENOUGH * width):
            return np.flatnonzero(allowed).astype(np.int32)
        proposals = [scorer.propose(allowed, width) for _, scorer in self._scorers]
        proposals += [self._candidates(allowed & part, width) for part in favoured]
        return distinct_items(np.concatenate(proposals), self._slots)

    def features(self, items: Integers) -> Floats:
        """A row for each of FEATURES, and a column for each of the distinct `items`."""
        table = np.zeros((len(FEATURES), len(items)), np.float32)
        candidates = Candidates(items, self._slots)
        self._slots.put(items, np.arange(1, len(items) + 1, dtype=np.int32))
        try:
            for rows, scorer in self._scorers:
                scorer.score(candidates, table[rows])
        finally:
            self._slots.put(items, 0)
        return table


class Shortlist:
    """The candidates of one round. Any ranker may score them."""

    def __init__(self, evidence: Evidence, items: Integers) -> None:
        self._evidence, self.items = evidence, items
        self._features: Floats | None = None

    @property
    def features(self) -> Floats:
        # Not a `cached_property`, whose lock in Python 3.11 would let only one thread at a time do this.
        if self._features is None:
            self._features = self._evidence.features(self.items)
        return self._features

    def scored_by(self, ranker: Ranker) -> Ranked:
        if not len(self.items):
            return Ranked(self.items, np.zeros(0))
        query = self._evidence.query
        if query.properties is not None and not len(query.user.items) and not query.user.has_times:
            # With no history and no trend there is nothing to weigh, and a network would only add its noise.
            ranker = Ranker(ranker.fixed) if self.features[_SEGMENT].any() else ranker
        return Ranked(self.items, ranker.score(self.features, lacks_dates=query.user.lacks_dates))
