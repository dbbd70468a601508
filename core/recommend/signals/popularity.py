"""How often an item has been chosen by anyone."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...kernels.lists.counts import most_chosen_new, popularity_features
from ...kernels.lists.neighbours import first_allowed
from ..live.state import Live
from ..query import Query
from .base import NO_ITEMS, Candidates, Label, Scorer, Signal
from .fit_input import FitInput, Stage
from .storage import is_below

_QUOTA = 20  # proposals: few, since the other signals propose most hits anyway
_NEW_QUOTA = 10  # and of the items that came after the fit


@dataclass(frozen=True)
class Popularity(Signal):
    label: ClassVar = Label("Popularity", "How many people have ever chosen the item.")
    features: ClassVar = ("chance", "count", "is_new")
    stored: ClassVar = {
        1: {"ranker.by_popularity": "order"},
        2: {"popularity.counts": "counts"},
        3: {"popularity.users": "users"},
    }
    stage: ClassVar = Stage.PAIRS

    counts: Integers = field(default_factory=NO_ITEMS.copy)  # of the users who chose each item
    order: Integers = field(default_factory=NO_ITEMS.copy)  # the most chosen first
    users: int = 0  # who chose any, or 0 if that is not known

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        chosen = data.pairs.pattern
        return replace(cls.of(chosen.item_counts), users=int(np.count_nonzero(chosen.user_counts)))

    @classmethod
    def of(cls, counts: Integers) -> Self:
        return cls(counts.astype(np.int32), np.argsort(-counts, kind="stable").astype(np.int32))

    @cached_property
    def total(self) -> int:
        return int(self.counts.sum())

    def checks(self, item_count: int) -> Iterator[bool]:
        yield len(self.order) == len(self.counts) == item_count
        yield is_below(self.order, item_count)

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
