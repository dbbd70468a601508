"""The user's situation. It is the same for every item, and tells the ranker which signals to trust."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Floats
from ...data.actions import MINUTE, UNDATED
from ...kernels.lists import history
from ..live.state import Live
from ..users.profile import ITEMS_COMPARED, UserProfile
from .base import Candidates, Reading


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
        latest, fifth = int(user.last_times[0]), int(user.last_times[min(4, count - 1)])
        idle, pace = (
            0 if then == UNDATED else max(now - then, 0) / MINUTE
            for then, now in ((latest, live.now), (fifth, latest))
        )
        liked, actions = (float(user.summary[:, column].sum()) for column in (history.LIKED, history.COUNT))
        mainstream = float(np.log1p(live.counts(user.items[:ITEMS_COMPARED])).sum()) / min(
            count, ITEMS_COMPARED
        )
        return _Constants(
            np.array([count, liked / count, idle, pace, 1 - count / actions, mainstream], np.float32)
        )


@dataclass(frozen=True)
class _Constants(Reading):
    values: Floats

    def score(self, candidates: Candidates, table: Floats) -> None:
        table[:] = self.values[:, None]
