"""What follows what: the items that people choose just after, just before, and around the user's latest."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...data.ratings import group_by_index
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
        ways = _AFTER, _AFTER[::-1].copy(), _AROUND
        update = data.update
        if update is None or not len((earlier := update.earlier(cls)).after):
            return cls(*(_count(data, way, *log.by_item) for way in ways))
        return cls(
            *(
                update.recount(rows, partial(_count_between, data, way), _MOST_NEIGHBOURS)
                for rows, way in zip((earlier.after, earlier.before, earlier.around), ways, strict=True)
            )
        )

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


def _softened_counts(data: FitInput) -> Floats:
    log = data.timed_log
    return (np.bincount(log.items, log.votes, log.shape[1]) + _SOFTENING).astype(np.float32)


def _count(
    data: FitInput,
    by_distance: Floats,
    starts: Integers,
    occurrences: Integers,
    is_target: Mask | bool = True,
) -> Rows:
    """From the rows of the log that `occurrences` lists for each item."""
    log, softened = data.timed_log, data.shared(_softened_counts)
    rows = strongest_rows(np.clip(np.diff(starts) * np.count_nonzero(by_distance), 1, _MOST_NEIGHBOURS))
    arguments = (
        starts, occurrences, log.users, log.items, log.places, log.votes,
        by_distance, softened**-_TARGET_DAMPING * is_target, rows.starts, rows.columns, rows.values,
    )  # fmt: skip
    run_blocks(lambda first, last: count_transitions(first, last, *arguments), balanced_bounds(starts))
    return finish_rows(rows, softened ** (_TARGET_DAMPING - 1))


def _count_between(data: FitInput, by_distance: Floats, is_source: Mask, is_target: Mask) -> Rows:
    """It reads only the part of the log that is within reach of a target."""
    log = data.timed_log
    is_read = is_source[log.items]
    if not is_target.all():
        is_read &= _is_within(len(by_distance) // 2, is_target[log.items])
    rows = np.flatnonzero(is_read).astype(np.int32)
    starts, order = group_by_index(log.items[rows], log.shape[1])
    return _count(data, by_distance, starts, rows[order], is_target)


def _is_within(reach: int, is_marked: Mask) -> Mask:
    is_near = is_marked.copy()
    for step in range(1, reach + 1):
        is_near[step:] |= is_marked[:-step]
        is_near[:-step] |= is_marked[step:]
    return is_near
