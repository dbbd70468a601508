"""The user's situation. It is the same for every item, and tells the ranker which signals to trust."""

from dataclasses import dataclass
from typing import ClassVar

from ...arrays import Floats
from ...kernels.lists.counts import context_features
from ..live.state import Live
from ..query import Query
from ..users.profile import ITEMS_COMPARED, UserProfile
from .base import Candidates, Label, Scorer, Signal


@dataclass(frozen=True)
class Context(Signal):
    label: ClassVar = Label("Situation", "How long and how recent the user's history is.")
    features: ClassVar = (
        "items",
        "liked_share",
        "minutes_idle",
        "minutes_for_five",
        "repeat_share",
        "mainstream",
    )

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        return _Situation(query.user, live) if len(query.user.items) else None


@dataclass(frozen=True)
class _Situation(Scorer):
    user: UserProfile
    live: Live

    def score(self, candidates: Candidates, table: Floats) -> None:
        user, counts = self.user, self.live.counts(self.user.items[:ITEMS_COMPARED])
        context_features(user.last_times, user.taste_views, user.tallies, counts, self.live.now, table)
