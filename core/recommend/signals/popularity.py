"""How often an item has been chosen by anyone."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...kernels.lists.neighbours import first_allowed
from ..live.state import Live
from ..users.profile import UserProfile
from .base import Candidates, Reading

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

    def fitted_counts(self, items: Integers) -> Integers:
        if items.max(initial=0) < len(self.counts):
            return self.counts[items]
        inside = items < len(self.counts)
        return self.counts.take(items, mode="clip") * inside if len(self.counts) else np.zeros_like(items)

    def read(self, user: UserProfile, live: Live) -> Reading:
        return _Counts(self, live, len(user.items))


@dataclass(frozen=True)
class _Counts(Reading):
    signal: Popularity
    live: Live
    user_count: int

    def propose(self, allowed: Mask, width: int) -> Integers:
        """It proposes something for as long as any item is allowed, so that a list always fills up."""
        known = len(self.signal.order)
        best = first_allowed(self.signal.order, allowed, _QUOTA * width)
        if len(allowed) == known:
            return best
        new = known + np.flatnonzero(allowed[known:])
        if len(new) > _NEW_QUOTA * width:
            new = new[np.argsort(-self.live.counts(new), kind="stable")[: _NEW_QUOTA * width]]
        return np.append(best, new.astype(np.int32))

    def score(self, candidates: Candidates, table: Floats) -> None:
        counts = self.signal.fitted_counts(candidates.items)
        is_new = counts == 0
        if is_new.any():
            counts = np.where(is_new, self.live.counts(candidates.items), counts)
        # The chance that the user would have chosen the item, if everyone chose alike.
        table[0] = (1 + counts) * ((1 + self.user_count) / (1 + self.signal.total))
        table[1], table[2] = counts, is_new
