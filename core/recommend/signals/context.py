"""The user's situation. It is the same for every item, and tells the ranker which signals to trust."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Floats
from ...data.actions import UNDATED
from ...kernels.lists import history
from ..live import Live
from ..profile import UserProfile
from .base import Candidates, Reading
from .repeats import minutes_between


@dataclass(frozen=True)
class Context:
    features: ClassVar = (
        "items",
        "liked_share",
        "minutes_idle",
        "minutes_for_five",
        "repeat_share",
        "mainstream",
    )

    def read(self, user: UserProfile, live: Live) -> Reading | None:
        if not (count := len(user.items)):
            return None
        sums, times = user.summary.sum(axis=0), user.last_times
        latest = int(times[0])
        idle = 0.0 if latest == UNDATED else max(live.now - latest, 0) / 60e6
        pace = float(minutes_between(times[min(4, count - 1)], latest))
        mainstream = np.log1p(live.counts(user.items)).mean()
        repeats = 1 - count / sums[history.COUNT]
        return _Constants(np.array([count, sums[history.LIKED] / count, idle, pace, repeats, mainstream]))


@dataclass(frozen=True)
class _Constants(Reading):
    values: Floats

    def score(self, candidates: Candidates, table: Floats) -> None:
        table[:] = self.values[:, None]
