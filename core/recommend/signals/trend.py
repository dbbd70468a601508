"""What many people are taking up now."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..live.state import Live
from ..live.trend import Trend
from ..query import Query
from .base import Candidates, Label, Scorer, Signal

_QUOTAS = np.array([15, 30, 15])  # proposals at each speed: more miss less, and take longer to rank


@dataclass(frozen=True)
class Trending(Signal):
    """It has nothing to learn at a fit, since the counts are live."""

    label: ClassVar = Label("Trend", "How many are taking it up now.")
    features: ClassVar = ("short", "medium", "long")

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        return _Shares(live.trend) if live.trend.has_actions else None


@dataclass(frozen=True)
class _Shares(Scorer):
    trend: Trend

    def propose(self, allowed: Mask, width: int) -> Integers:
        return self.trend.leaders(allowed, _QUOTAS, width)

    def score(self, candidates: Candidates, table: Floats) -> None:
        table[:] = self.trend.shares(candidates.items)
