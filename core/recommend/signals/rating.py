"""What the matrix-completion model predicts that the user would make of an item."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Floats
from ...kernels.item_rows import rating_features
from ..live.state import Live
from ..query import Query
from ..users.profile import UserProfile
from .base import Candidates, Label, Scorer, Signal


@dataclass(frozen=True)
class PredictedRating(Signal):
    label: ClassVar = Label("Predicted rating", "How much the user is expected to like it.")
    features: ClassVar = ("liking", "above_usual", "item_bias", "user_bias")

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        return _Predictions(query.user, live) if live.has_ratings else None


@dataclass(frozen=True)
class _Predictions(Scorer):
    user: UserProfile
    live: Live

    def score(self, candidates: Candidates, table: Floats) -> None:
        items, user = self.live.rows(candidates.items), self.user.row
        scale, liking = self.live.model.scale, self.live.liking
        rating_features(
            items.factors, items.bias, user.factors[0].astype(np.float32), float(user.bias[0]),
            float(scale.mean), float(scale.spread), float(liking.good_rating), float(liking.softness), table,
        )  # fmt: skip
