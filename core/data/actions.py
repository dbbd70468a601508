"""The log of what people did: ratings and events alike, each with its time."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..codes import DISMISS, DISMISSAL, FIRST_TYPE, RATING, SECOND, UNDATED
from ..kernels.threads import fixed_bounds, run_blocks
from .hashing import hashed_uniform
from .matrix import USERS, Matrix
from .ratings import RatingMatrix, collect, grouped

MOST_ACTIONS = 10_000_000
"""The lists learn from a sample of the users who together have about this many."""
_LARGEST_LIVE_BATCH = 1000
_SORTED_AT_ONCE = 1 << 14
_CLOCK_LEEWAY = 86_400 * SECOND
# What went together decades ago was often just new at the same time.
_HALF_LIFE, _LEAST_FRESHNESS = 5 * 365 * 86_400 * SECOND, 0.1


@dataclass(frozen=True)
class Actions:
    """Sorted by user and then by time, so that the order of arrival never matters."""

    users: Integers
    items: Integers
    kinds: Integers
    values: Floats  # the rating, or the event's amount
    times: Integers
    shape: tuple[int, int]
    types: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        users: Integers,
        items: Integers,
        kinds: Integers,
        values: Floats,
        times: Integers,
        shape: tuple[int, int],
        types: tuple[str, ...] = (),
    ) -> Self:
        """From columns in any order."""
        users, items = users.astype(np.int32, copy=False), items.astype(np.int32, copy=False)
        kinds, values = kinds.astype(np.int16, copy=False), values.astype(np.float32, copy=False)
        times = believable(np.asarray(times, np.int64))
        starts, order = grouped(users, shape[0])

        def sort(first: int, last: int) -> None:
            rows = order[first:last].astype(np.intp)
            order[first:last] = rows[np.lexsort((kinds[rows], items[rows], times[rows], users[rows]))]

        # Blocks of whole users, small enough for the cache.
        cuts = starts[np.searchsorted(starts, fixed_bounds(len(users), _SORTED_AT_ONCE))]
        run_blocks(sort, np.unique(cuts).tolist())
        return cls(users[order], items[order], kinds[order], values[order], times[order], shape, types)

    @classmethod
    def of_ratings(cls, ratings: Matrix) -> Self:
        """Ratings whose times are not known."""
        is_sampled = sampled_users(len(ratings.counts[USERS]), len(ratings))
        users, items, values = collect(ratings.filter(lambda some: is_sampled[some.users])).entries()
        kinds, times = np.full(len(users), RATING, np.int16), np.full(len(users), UNDATED)
        return cls(users, items, kinds, values.astype(np.float32), times, ratings.shape)

    def __len__(self) -> int:
        return len(self.users)

    @cached_property
    def user_starts(self) -> Integers:
        return np.searchsorted(self.users, np.arange(self.shape[0] + 1, dtype=self.users.dtype))

    @cached_property
    def has_events(self) -> bool:
        return bool(np.any(self.kinds >= FIRST_TYPE))

    @cached_property
    def places(self) -> Integers:
        """A number for each row, which rises with each new moment of a user's."""
        is_new = np.append(True, (self.times[1:] != self.times[:-1]) | (self.users[1:] != self.users[:-1]))
        return np.cumsum(is_new, dtype=np.int32)

    @cached_property
    def votes(self) -> Floats:
        """A weight for each row, so that a user's actions on one item add up to their `freshness`."""
        order = self.by_item[1]
        users, items = self.users[order], self.items[order]
        is_first = np.append(True, (users[1:] != users[:-1]) | (items[1:] != items[:-1]))[: len(self)]
        repeats = np.diff(np.flatnonzero(is_first), append=len(self))
        votes = np.empty(len(self), np.float32)
        votes[order] = np.repeat((self.freshness[users[is_first]] / repeats).astype(np.float32), repeats)
        return votes

    @cached_property
    def by_item(self) -> tuple[Integers, Integers]:
        """Where each item starts among the rows sorted by item, and those rows."""
        return grouped(self.items, self.shape[1])

    @cached_property
    def freshness(self) -> Floats:
        """A weight for each user, which halves for every few years that they have been gone."""
        weights, ends = np.ones(self.shape[0], np.float32), self.user_starts[1:]
        users = np.flatnonzero(ends > self.user_starts[:-1])
        users = users[self.times[ends[users] - 1] != UNDATED]
        if len(users):
            last_seen = self.times[ends[users] - 1].astype(np.float64)
            gone = np.maximum(np.quantile(last_seen, 0.9) - last_seen, 0)
            weights[users] = np.maximum(0.5 ** (gone / _HALF_LIFE), _LEAST_FRESHNESS)
        return weights

    def select(self, keep: Mask) -> Self:
        if keep.all():
            return self
        columns = {name: getattr(self, name)[keep] for name in ("users", "items", "kinds", "values", "times")}
        return replace(self, **columns)

    def dated(self) -> Self:
        return self.select(self.times != UNDATED)

    def without_dates(self) -> Self:
        return replace(self, times=np.full(len(self), UNDATED))

    def ratings(self) -> RatingMatrix:
        rated = self.select(self.kinds == RATING)
        return RatingMatrix.from_triplets(rated.users, rated.items, rated.values, self.shape)

    def pairs(self) -> RatingMatrix:
        """A 1 for each user and each item that they acted on."""
        return RatingMatrix.from_triplets(self.users, self.items, np.ones(len(self)), self.shape)


def kinds_of(names: Sequence[str], types: tuple[str, ...]) -> Integers:
    """The kind of each event type, in a log that has these `types`. Any other is -1."""
    kinds = {name: kind for kind, name in enumerate(types, start=FIRST_TYPE)} | {DISMISS: DISMISSAL}
    return np.array([kinds.get(name, -1) for name in names], np.int16)


def sampled_users(users: int, actions: int) -> Mask:
    """Whose actions a log keeps, of that many in all."""
    return hashed_uniform(0, np.arange(users)) < MOST_ACTIONS / max(actions, 1)


def latest_believable() -> int:
    """A date that has not come yet is from a wrong clock. It would stay the latest for ever."""
    return time.time_ns() // 1000 + _CLOCK_LEEWAY


def without_future(times: Integers) -> Integers:
    return np.where(times > latest_believable(), UNDATED, times)


def believable(times: Integers) -> Integers:
    """Also without the stamps of a backfill: a large batch's arrival says nothing of when people acted."""
    times = without_future(times)
    batches = arrival_batches(times)
    is_bulk = batches > _LARGEST_LIVE_BATCH
    return np.where(is_bulk, UNDATED, times) if is_bulk.any() else times


def arrival_batches(times: Integers) -> Integers:
    """For each time that looks stamped on arrival, how many were stamped with it. For any other, zero.

    Such stamps lie within microseconds of each other. Real dates that many rows share are whole milliseconds.
    """
    rows = np.flatnonzero((times != UNDATED) & (times % 1000 != 0))
    rows = rows[np.argsort(times[rows])]
    batch = np.cumsum(np.diff(times[rows], prepend=times[rows[:1]]) > 2)
    sizes = np.zeros(len(times), np.int32)
    sizes[rows] = np.bincount(batch)[batch]
    return sizes
