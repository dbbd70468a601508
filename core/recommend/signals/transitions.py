"""What follows what: the items that people choose just after, just before, and around the user's latest."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats
from ...kernels.lists.history import ORDER_VIEWS
from ...kernels.lists.transitions import count_transitions
from ...kernels.rows import Rows
from ...kernels.threads import balanced_bounds, run_blocks
from ..live.state import Live
from ..query import Query
from .base import Label, Scorer, Signal
from .fit_input import FitInput, Stage
from .neighbours import Sums, Together, features_of, finish_rows, strongest_rows
from .storage import is_item_to_item, names_of_rows

_MOST_NEIGHBOURS = 100  # of an item: more reach rarer ones, for a larger model and a slower list
_SOFTENING = 5  # added to an item's count, so that one chance pair does not give a rare item a large weight
_TARGET_DAMPING = 0.3  # the power of the target's count that divides a weight: higher lists fewer hits
_ITEMS_READ = 50  # of the user's latest. Earlier ones have all but faded.
# What each of ORDER_VIEWS proposes: more miss less, and take longer to rank.
_AFTER_QUOTAS = np.array([25, 25, 10, 0])
_BEFORE_QUOTAS = np.array([5, 5, 0, 0])
_AROUND_QUOTAS = np.array([15, 20, 20, 10])

# What a pair counts at each distance in a user's log, with zero in the middle.
_AFTER = np.array([0, 0, 0, 0, 0, 1, 0.4, 0.16, 0.06], np.float32)
_AROUND = (0.87 ** np.abs(np.arange(-20, 21))).astype(np.float32)


@dataclass(frozen=True)
class Transitions(Signal):
    label: ClassVar = Label("What follows what", "What people choose just after the user's latest items.")
    features: ClassVar = sum((features_of(ORDER_VIEWS, way) for way in ("after_", "before_", "around_")), ())
    stored: ClassVar = {
        2: names_of_rows("transitions.after", "after")
        | names_of_rows("transitions.before", "before")
        | names_of_rows("transitions.around", "around")
    }
    stage: ClassVar = Stage.SEQUENCES

    after: Rows = field(default_factory=Rows.empty)
    before: Rows = field(default_factory=Rows.empty)
    around: Rows = field(default_factory=Rows.empty)

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        log = data.timed_log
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
            return finish_rows(rows, softened ** (_TARGET_DAMPING - 1))

        return cls(count(_AFTER), count(_AFTER[::-1].copy()), count(_AROUND))

    def checks(self, item_count: int) -> Iterator[bool]:
        for rows in (self.after, self.before, self.around):
            yield len(rows) == len(self.after) and is_item_to_item(rows, item_count)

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
