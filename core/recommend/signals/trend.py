"""What many people are taking up now."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..live.state import Live
from ..live.trend import Trend
from ..users.profile import UserProfile
from .base import Candidates, Reading

_QUOTAS = np.array([15, 30, 15])


@dataclass(frozen=True)
class Trending:
    """It has nothing to learn at a fit, since the counts are live."""

    features: ClassVar = ("short", "medium", "long")

    def read(self, user: UserProfile, live: Live) -> Reading | None:
        return _Shares(live.trend) if live.trend.has_actions else None


@dataclass(frozen=True)
class _Shares(Reading):
    trend: Trend

    def propose(self, allowed: Mask, width: int) -> Integers:
        return self.trend.leaders(allowed, _QUOTAS, width)

    def score(self, candidates: Candidates, table: Floats) -> None:
        table[:] = self.trend.shares(candidates.items)
