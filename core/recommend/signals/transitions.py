"""What follows what: the items that people choose just after, just before, and around the user's latest."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats
from ...data.actions import Actions
from ...kernels.lists.history import ORDER_VIEWS
from ...kernels.lists.transitions import count_transitions
from ...kernels.rows import Rows
from ...kernels.threads import balanced_bounds, run_blocks
from ..live.state import Live
from ..query import Query
from .base import Scorer
from .neighbours import Sums, Together, features_of, finished, strongest_rows

_MOST_NEIGHBOURS = 100
_SOFTENING, _TARGET_DAMPING = 5, 0.3
_ITEMS_READ = 50
_AFTER_QUOTAS, _BEFORE_QUOTAS = np.array([25, 25, 10, 0]), np.array([5, 5, 0, 0])
_AROUND_QUOTAS = np.array([15, 20, 20, 10])

# What a pair counts at each distance in a user's log, with zero in the middle.
_AFTER = np.array([0, 0, 0, 0, 0, 1, 0.4, 0.16, 0.06], np.float32)
_AROUND = (0.87 ** np.abs(np.arange(-20, 21))).astype(np.float32)


@dataclass(frozen=True)
class Transitions:
    features: ClassVar = sum((features_of(ORDER_VIEWS, way) for way in ("after_", "before_", "around_")), ())

    after: Rows = field(default_factory=Rows.empty)
    before: Rows = field(default_factory=Rows.empty)
    around: Rows = field(default_factory=Rows.empty)

    @classmethod
    def fit(cls, log: Actions) -> Self:
        """From a log without undated actions."""
        if not len(log):
            return cls()
        item_starts, occurrences = log.by_item
        counts = np.diff(item_starts)
        softened = (np.bincount(log.items, log.votes, len(counts)) + _SOFTENING).astype(np.float32)
        shared = item_starts, occurrences, log.users, log.items, log.places, log.votes

        def count(by_distance: Floats) -> Rows:
            rows = strongest_rows(np.clip(counts * np.count_nonzero(by_distance), 1, _MOST_NEIGHBOURS))
            arguments = (
                *shared,
                by_distance,
                softened**-_TARGET_DAMPING,
                rows.starts,
                rows.columns,
                rows.values,
            )
            run_blocks(
                lambda first, last: count_transitions(first, last, *arguments), balanced_bounds(item_starts)
            )
            return finished(rows, softened ** (_TARGET_DAMPING - 1))

        return cls(count(_AFTER), count(_AFTER[::-1].copy()), count(_AROUND))

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        user = query.user
        if not len(self.after) or not len(user.items):
            return None
        latest = user.items[:_ITEMS_READ], user.order_views[:_ITEMS_READ]
        return Together(
            Sums(self.after, *latest, _AFTER_QUOTAS),
            Sums(self.before, *latest, _BEFORE_QUOTAS),
            Sums(self.around, *latest, _AROUND_QUOTAS),
        )
