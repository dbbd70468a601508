"""One person's ratings and events, as arrays."""

from typing import NamedTuple, Self

import numpy as np

from ...arrays import Floats, Integers, distinct
from ...codes import RATING, UNDATED
from ...data.actions import Actions, latest_believable, pings_in, without_future
from ...kernels.lists.history import is_ascending

MOST_EVENTS = 600
"""The signals read all of a user's ratings, and this many of their latest events. It bounds a list's cost."""
MOST_EVENTS_PER_ITEM = 12
"""Among those. With more, pings or impressions have crowded items out, and older events are read too."""
MOST_OLDER_EVENTS = 20_000
"""How far back that search goes: two days of pings, which take a few milliseconds."""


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
        if not len(self.items):
            return other.in_order()
        both: list[np.ndarray] = [np.concatenate(pair) for pair in zip(self, other, strict=True)]
        return History(*both).in_order()

    def take(self, rows: Integers) -> "History":
        return History(self.items[rows], self.kinds[rows], self.values[rows], self.times[rows])

    def without_pings(self) -> "History":
        pings = pings_in(self.items, self.kinds, self.times)
        return self if pings is None else self.take(np.flatnonzero(~pings))

    def latest(self, impression: int | None = None) -> "History":
        """What a request would read of it from the store. `impression` is that kind, if there is one."""
        if (
            len(self.items) <= MOST_EVENTS
            or len(events := np.flatnonzero(self.kinds != RATING)) <= MOST_EVENTS
        ):
            return self
        older, recent = events[:-MOST_EVENTS], events[-MOST_EVENTS:]
        read = self.take(np.delete(np.arange(len(self.items)), older))
        chosen = distinct(self.items[recent[self.kinds[recent] != impression]])
        if MOST_EVENTS_PER_ITEM * len(chosen) >= MOST_EVENTS:
            return read
        older = older[-MOST_OLDER_EVENTS:]
        return read.joined(self.take(older[self.kinds[older] != impression])._last_of_each())

    def _last_of_each(self) -> "History":
        """The last event of each item and kind, with the highest of their values, for the latest such."""
        pairs = self.items.astype(np.int64) << 16 | self.kinds
        _, from_the_end, places = np.unique(pairs[::-1], return_index=True, return_inverse=True)
        highest = np.full(len(from_the_end), -np.inf, self.values.dtype)
        np.maximum.at(highest, places, self.values[::-1])
        latest = np.argsort(-from_the_end)[-MOST_EVENTS:]
        return self.take(len(pairs) - 1 - from_the_end[latest])._replace(values=highest[latest])

    def in_order(self) -> "History":
        """Rounding must not depend on the order in which the actions were handed over."""
        if is_ascending(self.times.astype(np.int64), latest_believable()):
            return self
        times = without_future(self.times)
        return self._replace(times=times).take(np.lexsort((self.values, self.kinds, self.items, times)))


NO_HISTORY = History(np.zeros(0, np.int32), np.zeros(0, np.int16), np.zeros(0), np.zeros(0, np.int64))
