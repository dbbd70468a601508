"""What the matrix-completion model predicts that the user would make of an item."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Floats, freeze
from ...kernels.lists.embeddings import dots_with
from ..live.state import Live
from ..users.profile import UserProfile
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
        model, user, items = self.live.model, self.user.row, candidates.items
        factors, bias = model.items.factors, model.items.bias
        if items.max(initial=0) < len(bias):
            bias = bias[items]
        else:
            rows = self.live.rows(items)
            factors, bias, items = rows.factors, rows.bias, np.arange(len(items), dtype=np.int32)
            freeze(rows)
        dots_with(factors, items, user.factors.astype(np.float32), table[1:2])
        table[1] += bias
        table[0] = self.live.liking.chance(table[1] + (model.scale.mean + user.bias.astype(np.float64)))
        table[2], table[3] = bias, user.bias
        table[1:] /= model.scale.spread
