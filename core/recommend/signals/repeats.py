"""The user's own past with an item, for lists that may hold what they have seen."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...kernels.lists.counts import own_favourites, repeat_features
from ..live.state import Live
from ..query import Query
from ..users.profile import UserProfile
from .base import Candidates, Label, Scorer, Signal
from .fit_input import FitInput, Stage

_QUOTA = 100  # of the user's own items are proposed: more miss less, and take longer to rank
_SHRINKAGE = 10  # actions at the usual rate of repeats, added to each item's so that a rare one's is steady


@dataclass(frozen=True)
class Repeats(Signal):
    label: ClassVar = Label("Repeats", "The user's own past with the item.")
    features: ClassVar = ("count", "faded_count", "strength", "last", "lately", "minutes_since", "item_rate")
    stored: ClassVar = {2: {"repeats.rates": "rates"}}
    stage: ClassVar = Stage.PAIRS

    rates: Floats = field(default_factory=lambda: np.zeros(0, np.float32))  # of actions that are repeats

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        log, users_of_each = data.log, data.pairs.pattern.item_counts
        actions = np.bincount(log.items, minlength=len(users_of_each))
        repeats = np.maximum(actions - users_of_each, 0)
        if not log.has_events or not repeats.any():
            return cls()
        usual = repeats.sum() / actions.sum()
        return cls(((repeats + _SHRINKAGE * usual) / (actions + _SHRINKAGE)).astype(np.float32))

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        return _OwnPast(self.rates, query.user, live.now) if query.user.has_events else None


@dataclass(frozen=True)
class _OwnPast(Scorer):
    rates: Floats
    user: UserProfile
    now: int

    def propose(self, allowed: Mask, width: int) -> Integers:
        return own_favourites(self.user.items, self.user.tallies, allowed, _QUOTA * width)

    def score(self, candidates: Candidates, table: Floats) -> None:
        user = self.user
        own = user.items, user.last_times, user.order_views, user.taste_views, user.tallies
        repeat_features(*own, self.now, self.rates, candidates.slots, table)
