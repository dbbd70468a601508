"""The person for whom a list is made."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...arrays import Floats, Integers
from ...data.actions import DISMISSAL, RATING, SECOND, UNDATED, Actions, without_future
from ...kernels.lists import history as columns
from ...kernels.lists.embeddings import closeness
from ...model.profiles import Profiles
from ..live.state import Live
from ..scratch import zeroed
from .worth import Worth

MOST_EVENTS, MOST_ITEMS = 600, 1000
"""The signals read all of a user's ratings and their latest events, and of those the latest items."""

ORDER_VIEWS = ("newest", "last", "recent", "lately")
TASTE_VIEWS = ("last", "recent", "all", "liked")
ITEMS_COMPARED = 96
_TASTE_COLUMNS = np.array([columns.LAST, columns.RECENT, columns.ALL, columns.LIKED])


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
        times = without_future(self.times)
        return self._replace(times=times).take(np.lexsort((self.values, self.kinds, self.items, times)))


def session_times(given: list[int], latest: int) -> Integers:
    """An undated event of a session comes just after the one before it, and the first after `latest`."""
    times = []
    for time in given:
        latest = latest + SECOND if time == UNDATED else time
        times.append(latest)
    # The caller's order stands, though a later event may have a time that lies before `latest`.
    for place in reversed(range(len(given) - 1)):
        if given[place] == UNDATED:
            times[place] = min(times[place], times[place + 1] - 1)
    return np.array(times, np.int64)


@dataclass(frozen=True)
class UserProfile:
    """A history in the form that the signals read. A view is a weight for each of the user's items."""

    row: Profiles  # their factors and bias
    history: History
    items: Integers  # distinct, the latest first
    summary: Floats  # a row for each, with the columns of `kernels.lists.history`
    last_times: Integers
    dated: bool

    @classmethod
    def of(cls, row: Profiles, history: History, worth: Worth, live: Live, *, dated: bool) -> Self:
        """A model that was fitted without dates has not learned what order means, so it is shown none."""
        items = np.where(history.kinds == DISMISSAL, -1, history.items).astype(np.int32)
        times = history.times.astype(np.int64) if dated else np.full(len(items), UNDATED)
        room = min(len(items), MOST_ITEMS)
        distinct, last_times = np.empty(room, np.int32), np.empty(room, np.int64)
        summary = np.empty((room, columns.COLUMNS), np.float32)
        stances = np.where(history.kinds == RATING, live.liking.stance(history.values), np.nan).astype(
            np.float32
        )
        count = columns.summarise_history(
            items, times, *worth.of(history.kinds, history.values), stances,
            zeroed("slots", int(items.max(initial=0)) + 1), distinct, summary, last_times,
        )  # fmt: skip
        summary = summary[:count]
        # A dislike says nothing in favour of any other item.
        summary[summary[:, columns.DISLIKED] > 0, : columns.LIKED] = 0
        if not dated:
            summary[:, : columns.ALL] = 0
            _fill_without_dates(distinct[:count], summary, live)
        return cls(row, history, distinct[:count], summary, last_times[:count], dated)

    @cached_property
    def order_views(self) -> Floats:
        return self.summary[:, : columns.ALL].copy()

    @cached_property
    def taste_views(self) -> Floats:
        return self.summary.take(_TASTE_COLUMNS, axis=1)

    @property
    def dislikes(self) -> Floats:
        return self.summary[:, columns.DISLIKED]


def _fill_without_dates(items: Integers, summary: Floats, live: Live) -> None:
    """With no order to go by, `last` stresses the user's rare items, and `recent` their unusual ones."""
    if not len(live.directions) or not len(items):
        return
    weights, crowding = summary[:, columns.ALL], np.zeros((3, len(items)), np.float32)
    sample = items[:: len(items) // ITEMS_COMPARED + 1].copy()
    closeness(live.directions, items, sample, np.ones(len(sample), np.float32), crowding)
    crowds = np.maximum(crowding[0] * (len(items) / len(sample)), 1)
    summary[:, columns.LAST] = weights * ((live.counts(items) + 5) / 30) ** -0.6
    summary[:, columns.RECENT] = weights * crowds.mean() / crowds
