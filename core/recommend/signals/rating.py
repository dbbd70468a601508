"""What the matrix-completion model predicts that the user would make of an item."""

from dataclasses import dataclass
from typing import ClassVar

from ...arrays import Floats
from ..live import Live
from ..profile import UserProfile
from .base import Candidates, Reading


@dataclass(frozen=True)
class PredictedRating:
    features: ClassVar = ("liking", "above_usual", "item_bias", "user_bias")

    def read(self, user: UserProfile, live: Live) -> Reading | None:
        return _Predictions(user, live) if live.has_ratings else None


@dataclass(frozen=True)
class _Predictions(Reading):
    user: UserProfile
    live: Live

    def score(self, candidates: Candidates, table: Floats) -> None:
        model, user, rows = self.live.model, self.user.row, self.live.rows(candidates.items)
        expected, spread = model.expect(user, rows), model.scale.spread
        table[0] = self.live.liking.chance(expected)
        table[1] = (expected - model.scale.mean - user.bias) / spread
        table[2], table[3] = rows.bias / spread, user.bias / spread
