"""The user's own past with an item, for lists that may hold what they have seen."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...data.actions import FIRST_TYPE, MINUTE, UNDATED, Actions
from ...kernels.lists import history
from ..live.state import Live
from ..users.profile import UserProfile
from .base import Candidates, Reading

_COLUMNS = np.array([history.COUNT, history.FADED_COUNT, history.STRENGTH, history.LAST, history.LATELY])
_QUOTA = 100
_SHRINKAGE = 10


@dataclass(frozen=True)
class Repeats:
    features: ClassVar = ("count", "faded_count", "strength", "last", "lately", "minutes_since", "item_rate")

    rates: Floats = field(default_factory=lambda: np.zeros(0, np.float32))  # of actions that are repeats

    @classmethod
    def fit(cls, log: Actions, users_of_each: Integers) -> Self:
        actions = np.bincount(log.items, minlength=len(users_of_each))
        repeats = np.maximum(actions - users_of_each, 0)
        if not log.has_events or not repeats.any():
            return cls()
        usual = repeats.sum() / actions.sum()
        return cls(((repeats + _SHRINKAGE * usual) / (actions + _SHRINKAGE)).astype(np.float32))

    def read(self, user: UserProfile, live: Live) -> Reading | None:
        can_repeat = len(user.items) and user.history.kinds.max() >= FIRST_TYPE
        return _OwnPast(self.rates, user, live.now) if can_repeat else None


@dataclass(frozen=True)
class _OwnPast(Reading):
    rates: Floats
    user: UserProfile
    now: int

    def propose(self, allowed: Mask, width: int) -> Integers:
        rows = np.flatnonzero(allowed[self.user.items])
        if len(rows) > _QUOTA * width:
            summary = self.user.summary[rows]
            favour = (
                summary[:, history.FADED_COUNT] * summary[:, history.STRENGTH] / summary[:, history.COUNT]
            )
            rows = rows[np.argsort(-favour, kind="stable")[: _QUOTA * width]]
        return self.user.items[rows]

    def score(self, candidates: Candidates, table: Floats) -> None:
        slots = candidates.slots[self.user.items]
        if len(rows := np.flatnonzero(slots)):
            places, times = slots[rows] - 1, self.user.last_times[rows]
            table[: len(_COLUMNS), places] = self.user.summary[rows][:, _COLUMNS].T
            table[-2, places] = np.where(times == UNDATED, 0, np.maximum(float(self.now) - times, 0) / MINUTE)
            if len(self.rates):
                table[-1, places] = self.rates.take(self.user.items[rows], mode="clip")
