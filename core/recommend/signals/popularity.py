"""How often an item has been chosen by anyone."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...kernels.lists.counts import most_chosen_new, popularity_features
from ...kernels.lists.neighbours import first_allowed
from ..live.state import Live
from ..query import Query
from .base import Candidates, Scorer

_QUOTA, _NEW_QUOTA = 20, 10


@dataclass(frozen=True)
class Popularity:
    features: ClassVar = ("chance", "count", "is_new")

    counts: Integers  # of the users who chose each item
    order: Integers  # the most chosen first

    @classmethod
    def of(cls, counts: Integers) -> Self:
        return cls(counts.astype(np.int32), np.argsort(-counts, kind="stable").astype(np.int32))

    @cached_property
    def total(self) -> int:
        return int(self.counts.sum())

    def scorer(self, query: Query, live: Live) -> Scorer:
        return _Counts(self, live, len(query.user.items))


@dataclass(frozen=True)
class _Counts(Scorer):
    signal: Popularity
    live: Live
    user_count: int

    def propose(self, allowed: Mask, width: int) -> Integers:
        """It proposes something for as long as any item is allowed, so that a list always fills up."""
        known, live = len(self.signal.order), self.live
        best = first_allowed(self.signal.order, allowed, _QUOTA * width)
        if len(allowed) == known:
            return best
        new = most_chosen_new(allowed, known, live.trend.totals, live.new_items.counts, _NEW_QUOTA * width)
        return np.concatenate((best, new))

    def score(self, candidates: Candidates, table: Floats) -> None:
        # The chance that the user would have chosen an item, if everyone chose alike.
        items, unit = candidates.items, (1 + self.user_count) / (1 + self.signal.total)
        popularity_features(items, self.signal.counts, self.live.counts(items), unit, table)
