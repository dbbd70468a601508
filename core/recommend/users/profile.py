"""The person for whom a list is made."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...arrays import Floats, Integers
from ...codes import DISMISSAL, RATING, SECOND, UNDATED
from ...data.actions import Actions, latest_believable, without_future
from ...kernels.lists.embeddings import closeness
from ...kernels.lists.history import is_ascending, stress_the_telling, summarise_history, weigh_actions
from ...model.profiles import Profiles
from ..live.state import Live
from ..scratch import zeroed
from .worth import Worth

MOST_EVENTS, MOST_ITEMS = 600, 1000
"""The signals read all of a user's ratings and their latest events, and of those the latest items."""

ITEMS_COMPARED = 96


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

    def latest(self) -> "History":
        """What a request would read of it."""
        if (
            len(self.items) <= MOST_EVENTS
            or len(events := np.flatnonzero(self.kinds != RATING)) <= MOST_EVENTS
        ):
            return self
        return self.take(np.delete(np.arange(len(self.items)), events[:-MOST_EVENTS]))

    def barred(self, allowed_kinds: Integers | None = None) -> Integers:
        """The items to keep out of a list: all but those with only the allowed kinds of event."""
        if allowed_kinds is None:
            return self.items
        return self.items[(self.kinds <= DISMISSAL) | ~np.isin(self.kinds, allowed_kinds)]

    def in_order(self) -> "History":
        """Rounding must not depend on the order in which the actions were handed over."""
        if is_ascending(self.times.astype(np.int64), latest_believable()):
            return self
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
    last_times: Integers
    order_views: Floats  # `summarise_history` explains these four, which have a row for each item
    taste_views: Floats
    dislikes: Floats
    tallies: Floats
    has_events: bool
    dated: bool

    @classmethod
    def of(cls, row: Profiles, history: History, worth: Worth, live: Live, *, dated: bool) -> Self:
        """A model that was fitted without dates has not learned what order means, so it is shown none."""
        # Copies, so that Numba sees one kind of array wherever they came from.
        items, kinds = history.items.astype(np.int32), history.kinds.astype(np.int16)
        values, times, liking = history.values.astype(np.float64), history.times.astype(np.int64), live.liking
        weights = weigh_actions(
            kinds, values, worth.by_kind, worth.amount_powers,
            float(liking.good_rating), float(liking.softness), float(liking.poor_rating),
        )  # fmt: skip
        slots = zeroed("slots", live.item_count)
        user = cls(
            row, history, *summarise_history(items, kinds, times, weights, dated, MOST_ITEMS, slots), dated
        )
        if not dated and len(live.directions) and len(user.items):
            _fill_without_dates(user.items, user.taste_views, live)
        return user

    @property
    def lacks_dates(self) -> bool:
        """Whether the model expects dates, and the history has none."""
        return bool(self.dated and len(self.items) and self.last_times[0] == UNDATED)


def _fill_without_dates(items: Integers, taste_views: Floats, live: Live) -> None:
    sample = items[:: len(items) // ITEMS_COMPARED + 1].copy()
    crowding = np.zeros((3, len(items)), np.float32)
    closeness(live.directions, items, sample, np.ones(len(sample), np.float32), crowding)
    stress_the_telling(live.counts(items), crowding[0], len(sample), taste_views)
