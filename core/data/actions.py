"""The log of what people did: ratings and events alike, each with its time."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Integers, Mask, distinct
from ..codes import DISMISS, DISMISSAL, FIRST_TYPE, MINUTE, RATING, SECOND, UNDATED
from ..kernels.threads import fixed_bounds, run_blocks
from .content import name_hash
from .hashing import hashed_uniform
from .matrix import USERS, Matrix
from .ratings import Pattern, RatingMatrix, collect, group_by_index

IMPRESSION = "impression"
"""The event type for an item that was only shown. It is no sign of interest."""

MOST_ACTIONS = 10_000_000
"""The lists learn from a sample of the users who together have about this many."""
_LARGEST_LIVE_BATCH = 1000  # more actions stamped on arrival at once are a backfill
_SORTED_AT_ONCE = 1 << 14  # rows, few enough to be sorted in the cache
_SCANNED_AT_ONCE = 1 << 16  # rows, few enough for NumPy's temporaries to stay in the cache
_CLOCK_LEEWAY = 86_400 * SECOND  # covers a client in the wrong time zone
_FEWEST_PINGS = 20  # in a row on one item: fewer may be a person who keeps coming back to it
_LONGEST_PING_GAP = 2 * MINUTE  # a song that is played again takes longer
_HALF_LIFE = 5 * 365 * 86_400 * SECOND  # what went together decades ago was often just new at the same time
_LEAST_FRESHNESS = 0.1  # so that an old item, whose users have all gone, keeps its neighbours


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
        given: list[np.ndarray] = [users, items, kinds, values, believable_times(np.asarray(times, np.int64))]
        users, items, kinds, values, times = columns = [np.empty_like(column) for column in given]
        starts, order = group_by_index(given[0], shape[0])

        def sort(first: int, last: int) -> None:
            rows = order[first:last].astype(np.intp)
            user, item, kind, _, when = block = [column.take(rows) for column in given]
            is_in_order = np.all((when[1:] > when[:-1]) | (user[1:] != user[:-1]))
            places = slice(None) if is_in_order else np.lexsort((kind, item, when, user))
            for column, part in zip(columns, block, strict=True):
                column[first:last] = part[places]

        run_blocks(sort, _blocks_of_users(starts))
        return cls(users, items, kinds, values, times, shape, types)

    @classmethod
    def of_ratings(cls, ratings: Matrix) -> Self:
        """Ratings whose times are not known."""
        is_sampled = sampled_users(range(ratings.shape[USERS]), len(ratings))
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
        votes, freshness = np.empty(len(self), np.float32), self.freshness

        def share(first: int, last: int) -> None:
            _, pair, repeats = np.unique(self._cells(first, last), return_inverse=True, return_counts=True)
            votes[first:last] = freshness[self.users[first:last]] / repeats[pair]

        run_blocks(share, _blocks_of_users(self.user_starts))
        return votes

    @cached_property
    def by_item(self) -> tuple[Integers, Integers]:
        """Where each item starts among the rows sorted by item, and those rows."""
        return group_by_index(self.items, self.shape[1])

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

    def with_times_only(self) -> Self:
        return self.select(self.times != UNDATED)

    def without_impressions(self) -> Self:
        if IMPRESSION not in self.types:
            return self
        return self.select(self.kinds != FIRST_TYPE + self.types.index(IMPRESSION))

    def without_times(self) -> Self:
        return replace(self, times=np.full(len(self), UNDATED)) if np.any(self.times != UNDATED) else self

    def ratings(self) -> RatingMatrix:
        rated = self.select(self.kinds == RATING)
        return RatingMatrix.from_triplets(rated.users, rated.items, rated.values, self.shape)

    def pairs(self) -> RatingMatrix:
        """A 1 for each user and each item that they acted on."""

        def split(first: int, last: int) -> tuple[Integers, Integers]:
            cells = distinct(self._cells(first, last))
            return (cells >> 32).astype(np.int32), cells.astype(np.int32)

        users, items = map(
            np.concatenate, zip(*run_blocks(split, _blocks_of_users(self.user_starts)), strict=True)
        )
        return RatingMatrix(Pattern(users, items, self.shape), np.ones(len(users), np.float32))

    def _cells(self, first: int, last: int) -> Integers:
        """The user and the item of those rows, in one number each."""
        return self.users[first:last].astype(np.int64) << 32 | self.items[first:last]


def _blocks_of_users(starts: Integers) -> list[int]:
    """Bounds of rows that part no user's, and are near enough for a block to be sorted in the cache."""
    cuts = starts[np.searchsorted(starts, fixed_bounds(int(starts[-1]), _SORTED_AT_ONCE))]
    return [0, *np.unique(cuts[1:]).tolist()]


def kinds_of(names: Sequence[str], types: tuple[str, ...]) -> Integers:
    """The kind of each event type, in a log that has these `types`. Any other is -1."""
    kinds = {name: kind for kind, name in enumerate(types, start=FIRST_TYPE)} | {DISMISS: DISMISSAL}
    return np.array([kinds.get(name, -1) for name in names], np.int16)


def pings_in(items: Integers, kinds: Integers, times: Integers, users: Integers | None = None) -> Mask | None:
    """Which events only repeat a later one, as a player's reports of its progress do, or None if none does.

    Of a long, quick run of events with one item, the last of each type stands for all.
    """
    if len(items) < _FEWEST_PINGS or np.count_nonzero(goes_on := items[1:] == items[:-1]) < _FEWEST_PINGS - 1:
        return None
    # Most logs have no such run at all, which is quick to see.
    repeats = np.flatnonzero(goes_on)
    if not np.any(repeats[_FEWEST_PINGS - 2 :] - repeats[: 2 - _FEWEST_PINGS] == _FEWEST_PINGS - 2):
        return None
    gaps = np.diff(times)
    goes_on &= (gaps >= SECOND) & (gaps <= _LONGEST_PING_GAP) & (kinds[1:] != RATING)
    if users is not None:
        goes_on &= users[1:] == users[:-1]
    runs = np.cumsum(np.append(0, ~goes_on))
    is_ping: Mask = (np.bincount(runs) >= _FEWEST_PINGS)[runs]
    if not len(rows := np.flatnonzero(is_ping)[::-1]):
        return None
    is_ping[rows[np.unique(runs[rows] << 16 | kinds[rows], return_index=True)[1]]] = False
    return is_ping


def sampled_users(ids: Collection[object], actions: int) -> Mask:
    """Whose actions a log keeps, of that many in all. It goes by ids, which a newcomer does not move."""
    if actions <= MOST_ACTIONS:
        return np.ones(len(ids), np.bool_)
    hashes = np.fromiter((name_hash(str(each)) for each in ids), np.uint32, len(ids))
    return hashed_uniform(0, hashes) < MOST_ACTIONS / actions


def latest_believable() -> int:
    """A date that has not come yet is from a wrong clock. It would stay the latest for ever."""
    return time.time_ns() // 1000 + _CLOCK_LEEWAY


def no_later_than_now(times: Integers) -> Integers:
    """Nothing happens after it is reported, so a clock that runs fast gains nothing on the others."""
    # A whole second, which looks like no stamp of arrival, and leaves those of a large post as they are.
    now = time.time_ns() // 1000 // SECOND * SECOND
    return np.where(times > now + 2 * SECOND, now, times)


def without_future(times: Integers) -> Integers:
    is_future = times > latest_believable()
    return np.where(is_future, UNDATED, times) if is_future.any() else times


def believable_times(times: Integers) -> Integers:
    """Also without the stamps of a backfill: a large batch's arrival says nothing of when people acted."""
    times = without_future(times)
    batches = arrival_batches(times)
    is_bulk = batches > _LARGEST_LIVE_BATCH
    return np.where(is_bulk, UNDATED, times) if is_bulk.any() else times


def arrival_batches(times: Integers) -> Integers:
    """For each time that looks stamped on arrival, how many were stamped with it. For any other, zero.

    Such stamps lie within microseconds of each other. Real dates that many rows share are whole milliseconds.
    """

    def find(first: int, last: int) -> Integers:
        some = times[first:last]  # NumPy divides several times as fast as it takes a remainder.
        return first + np.flatnonzero((some != UNDATED) & (some // 1000 * 1000 != some))

    rows = np.concatenate(run_blocks(find, fixed_bounds(len(times), _SCANNED_AT_ONCE)))
    rows = rows[np.argsort(times[rows])]
    batch = np.cumsum(np.diff(times[rows], prepend=times[rows[:1]]) > 2)
    sizes = np.zeros(len(times), np.int32)
    sizes[rows] = np.bincount(batch)[batch]
    return sizes
