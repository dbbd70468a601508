"""The person for whom a list is made."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Integers
from ..data.actions import DISMISSAL, RATING, UNDATED, Actions
from ..kernels.lists import history as columns
from ..model.profiles import Profiles
from .liking import Liking
from .scratch import zeroed
from .worth import Worth

MOST_EVENTS, MOST_ITEMS = 600, 1000
"""The signals read all of a user's ratings and their latest events, and of those the latest items."""

ORDER_VIEWS = ("newest", "last", "recent", "lately")
TASTE_VIEWS = ("last", "recent", "all", "liked")
_TASTE_COLUMNS = np.array([columns.LAST, columns.RECENT, columns.ALL, columns.LIKED])

EXPOSURE = 0


class History(NamedTuple):
    """One person's actions, oldest first, as `Actions` holds them. An item of -1 is unknown."""

    items: Integers
    kinds: Integers
    values: Floats
    times: Integers

    @classmethod
    def of_ratings(cls, items: Integers, ratings: Floats, times: Integers | None = None) -> "History":
        """In any order."""
        times = np.full(len(items), UNDATED) if times is None else times
        return cls(items, np.full(len(items), RATING, np.int16), ratings, times).in_order()

    @classmethod
    def in_log(cls, log: Actions, rows: slice | Integers) -> Self:
        return cls(log.items[rows], log.kinds[rows], log.values[rows], log.times[rows])

    def joined(self, other: "History") -> "History":
        both: list[np.ndarray] = [np.concatenate(pair) for pair in zip(self, other, strict=True)]
        return History(*both).in_order()

    def take(self, rows: Integers) -> "History":
        return History(self.items[rows], self.kinds[rows], self.values[rows], self.times[rows])

    def latest(self) -> "History":
        """What a request would read of it."""
        events = np.flatnonzero(self.kinds != RATING)
        if len(events) <= MOST_EVENTS:
            return self
        return self.take(np.delete(np.arange(len(self.items)), events[:-MOST_EVENTS]))

    def barred(self, allowed_kinds: Integers | None = None) -> Integers:
        """The items to keep out of a list: all but those with only the allowed kinds of event."""
        if allowed_kinds is None:
            return self.items
        return self.items[(self.kinds <= DISMISSAL) | ~np.isin(self.kinds, allowed_kinds)]

    def in_order(self) -> "History":
        """Rounding must not depend on the order in which the actions were handed over."""
        return self.take(np.lexsort((self.values, self.kinds, self.items, self.times)))


@dataclass(frozen=True)
class UserProfile:
    """A history in the form that the signals read. A view is a weight for each of the user's items."""

    row: Profiles  # their factors and bias
    history: History
    items: Integers  # distinct, the latest first
    summary: Floats  # a row for each, with the columns of `kernels.lists.history`
    last_times: Integers

    @classmethod
    def of(cls, row: Profiles, history: History, worth: Worth, liking: Liking, *, dated: bool) -> Self:
        """A model that was fitted without dates has not learned what order means, so it is shown none."""
        items = np.where(history.kinds == DISMISSAL, -1, history.items).astype(np.int32)
        times = history.times.astype(np.int64) if dated else np.full(len(items), UNDATED)
        room = min(len(items), MOST_ITEMS)
        distinct, last_times = np.empty(room, np.int32), np.empty(room, np.int64)
        summary = np.empty((room, columns.COLUMNS), np.float32)
        stances = np.where(history.kinds == RATING, liking.stance(history.values), np.nan).astype(np.float32)
        count = columns.summarise_history(
            items, times, *worth.of(history.kinds, history.values), stances,
            zeroed("slots", int(items.max(initial=0)) + 1), distinct, summary, last_times,
        )  # fmt: skip
        summary = summary[:count]
        # A dislike says nothing in favour of any other item.
        summary[summary[:, columns.DISLIKED] > 0, : columns.LIKED] *= EXPOSURE
        if not dated:
            summary[:, : columns.ALL] = 0
        return cls(row, history, distinct[:count], summary, last_times[:count])

    @cached_property
    def order_views(self) -> Floats:
        return self.summary[:, : columns.ALL].copy()

    @cached_property
    def taste_views(self) -> Floats:
        return self.summary.take(_TASTE_COLUMNS, axis=1)

    @property
    def dislikes(self) -> Floats:
        return self.summary[:, columns.DISLIKED]
