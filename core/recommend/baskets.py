"""The latest baskets of each event type: what one user took within a short time.

The baskets themselves are kept, without their users, and are counted for each request. So a fit pays only for
sorting them, and a cart can favour the baskets that hold several of its items.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Integers, distinct
from ..codes import FIRST_TYPE, MINUTE, UNDATED
from ..data.actions import Actions
from ..data.content import name_hash
from ..kernels.rows import Rows
from .signals.storage import is_sound

ALL_TYPES = "*"

_LONGEST_PAUSE = 30 * MINUTE  # within a basket, as within a visit
_LARGEST = 300  # items: a larger basket is a crawl or a wholesale order
_MOST_EVENTS = 4_000_000  # the latest are kept, shared among the types. It bounds the size of a model.
_HALF_LIFE = 180 * 24 * 60 * MINUTE  # long, since the trend makes up for the season
_LEAST_FRESHNESS = 0.05  # so that an item with only old baskets keeps them
_MOST_REPEATS = 25  # of one user's baskets with an item, so that they never crowd out the latest of others
_SIZE_DAMPING = 0.6  # the power of its size that divides a basket's weight: a small one says more of a pair


class Counted(NamedTuple):
    """What the baskets of some items hold besides."""

    sums: Floats  # for each item of the catalogue
    weight: float  # of those baskets


@dataclass(frozen=True)
class Baskets:
    """A cell is an event type and an item, as the type's place times the number of items, plus the item."""

    types: Integers = field(default_factory=lambda: np.zeros(0, np.uint32))  # hashed
    contents: Rows = field(default_factory=Rows.empty)  # a row of items for each basket, the oldest first
    cells: Integers = field(default_factory=lambda: np.zeros(0, np.int64))  # ascending
    holders: Rows = field(default_factory=Rows.empty)  # a row of baskets for each cell, with their weights
    usual: Floats = field(default_factory=lambda: np.zeros(0, np.float32))  # each item's share of the events
    shares: Floats = field(
        default_factory=lambda: np.zeros(0, np.float32)
    )  # each cell's, of its type's baskets

    @classmethod
    def fit(cls, log: Actions) -> Self:
        log = log.select((log.kinds >= FIRST_TYPE) & (log.times != UNDATED))
        if not len(log):
            return cls()
        kinds, item_count = np.flatnonzero(np.bincount(log.kinds)).tolist(), log.shape[1]
        names = [log.types[kind - FIRST_TYPE] for kind in kinds]
        # Several types also make baskets together. With one, those would be the same.
        selections = [log.kinds == kind for kind in kinds] + [np.ones(len(log), np.bool_)] * (len(kinds) > 1)
        room = _room_for_each([int(np.count_nonzero(each)) for each in selections])
        freshness = _freshness(log.times)
        parts = [_baskets_in(log, np.flatnonzero(each), freshness, room) for each in selections]
        sizes, items, weights, totals = zip(*parts, strict=True)
        cells = np.concatenate(
            [place * item_count + each.astype(np.int64) for place, each in enumerate(items)]
        )
        all_sizes, all_weights = np.concatenate(sizes), np.concatenate(weights)
        order = np.argsort(cells, kind="stable")
        order = order[all_weights[order] > 0]
        cells = cells[order]
        firsts = np.flatnonzero(np.diff(cells, prepend=-1))
        baskets = np.repeat(np.arange(len(all_sizes), dtype=np.int32), all_sizes)
        holders = Rows(np.append(firsts, len(cells)), baskets[order], all_weights[order])
        shares = np.add.reduceat(holders.values, firsts) / np.array(totals)[cells[firsts] // item_count]
        usual = np.bincount(log.items, freshness * log.votes, item_count)
        return cls(
            np.array([name_hash(name) for name in [*names, ALL_TYPES][: len(parts)]], np.uint32),
            Rows(np.append(0, np.cumsum(all_sizes)), np.concatenate(items), np.zeros(0, np.float32)),
            cells[firsts],
            holders,
            (usual / usual.sum()).astype(np.float32),
            shares.astype(np.float32),
        )

    def is_sound(self, item_count: int) -> bool:
        contents = replace(
            self.contents, values=np.empty(len(self.contents.columns), np.float32)
        )  # It has none.
        return (
            len(self.usual) in (0, item_count)
            and len(self.cells) == len(self.holders) == len(self.shares)
            and is_sound(contents, len(self.usual))
            and is_sound(self.holders, len(self.contents))
        )

    def place_of(self, types: tuple[str, ...]) -> int | None:
        """Of the first of these types that the log had. None if it has no baskets."""
        known = self.types.tolist()
        for name in types:
            if known and (name == ALL_TYPES or name_hash(name) in known):
                place = len(known) - 1 if name == ALL_TYPES else known.index(name_hash(name))
                return place if len(self.shares[self._cells_of(place)]) else None
        return None

    def count_of(self, place: int, items: Integers) -> Integers:
        """How many baskets each is in."""
        starts, ends = self._spans(place, items)
        return ends - starts

    def popular(self, place: int) -> tuple[Integers, Floats]:
        """The items of a type's baskets, and the share of those that each is in."""
        cells = self._cells_of(place)
        return self.cells[cells] - place * len(self.usual), self.shares[cells]

    @cached_property
    def ubiquitous(self) -> list[tuple[Integers, Floats]]:
        """For each type, the items that are in over half of its baskets, and in what share of them."""
        found: list[tuple[Integers, Floats]] = []
        for place in range(len(self.types)):
            cells = self._cells_of(place)
            starts = self.holders.starts[cells.start : cells.stop + 1]
            baskets = self.holders.columns[starts[0] : starts[-1]]  # A type's have numbers in a row.
            shares = np.diff(starts) / (np.ptp(baskets) + 1 if len(baskets) else 1)
            found.append((self.popular(place)[0][shares > 0.5], shares[shares > 0.5]))
        return found

    def count(self, place: int, items: Integers, weights: Floats, most: int, size: int) -> Counted:
        """Over the latest baskets of these items, at most that many of each, leaving the item itself out."""
        starts, ends = self._spans(place, items)
        starts = np.maximum(starts, ends - most)
        entries = _ranges(starts, ends)
        baskets, owners = self.holders.columns[entries], np.repeat(np.arange(len(items)), ends - starts)
        strengths = self.holders.values[entries] * weights[owners]
        first, last = self.contents.starts[baskets], self.contents.starts[baskets + 1]
        found = self.contents.columns[_ranges(first, last)]
        sums = np.bincount(found, np.repeat(strengths, last - first), size).astype(np.float64)
        sums[items] = np.maximum(sums[items] - np.bincount(owners, strengths, len(items)), 0)
        return Counted(sums, float(strengths.sum()))

    def _cells_of(self, place: int) -> slice:
        return slice(*self.cells.searchsorted([place * len(self.usual), (place + 1) * len(self.usual)]))

    def _spans(self, place: int, items: Integers) -> tuple[Integers, Integers]:
        cells = np.where(items < len(self.usual), place * len(self.usual) + items.astype(np.int64), -1)
        starts = self.holders.starts
        return starts[self.cells.searchsorted(cells)], starts[self.cells.searchsorted(cells, side="right")]


def _room_for_each(sizes: list[int]) -> int:
    """The most events that a type may keep. What a small one leaves goes to the large ones."""
    left = _MOST_EVENTS
    for done, size in enumerate(sorted(sizes)):
        if size > (room := left // (len(sizes) - done)):
            return room
        left -= size
    return _MOST_EVENTS


def _freshness(times: Integers) -> Floats:
    """A few wrong clocks must not make all the rest old."""
    ages = np.maximum(np.quantile(times, 0.99, method="lower") - times, 0)
    freshness: Floats = np.maximum(np.exp2(-ages / _HALF_LIFE), _LEAST_FRESHNESS)
    return freshness


def _baskets_in(
    log: Actions, rows: Integers, freshness: Floats, room: int
) -> tuple[Integers, Integers, Floats, float]:
    """The sizes of those with several items, their items with a weight for each, and the weight of all."""
    if len(rows) > room:
        rows = np.sort(rows[np.argpartition(log.times[rows], -room)[-room:]])
    users, times = log.users[rows], log.times[rows]
    is_first = np.append(True, (users[1:] != users[:-1]) | (np.diff(times) > _LONGEST_PAUSE))
    firsts = rows[is_first]
    by_time = np.argsort(log.times[firsts], kind="stable")
    numbers = np.empty_like(by_time)
    numbers[by_time], firsts = np.arange(len(by_time)), firsts[by_time]
    entries = distinct(numbers[np.cumsum(is_first) - 1] << 32 | log.items[rows])
    sizes = np.bincount(entries >> 32)
    is_kept = (sizes > 1) & (sizes <= _LARGEST)
    items, firsts, sizes = (
        entries[np.repeat(is_kept, sizes)].astype(np.int32),
        firsts[is_kept],
        sizes[is_kept],
    )
    weights = freshness[firsts] * (sizes / (sizes.mean() if len(sizes) else 1)) ** -_SIZE_DAMPING
    # Someone who takes an item again and again must not decide alone what goes with it.
    pairs = np.repeat(log.users[firsts].astype(np.int64), sizes) << 32 | items
    each = np.repeat(weights, sizes) * _damping_of_repeats(pairs)
    return sizes, items, each.astype(np.float32), float(weights.sum())


def _damping_of_repeats(pairs: Integers) -> Floats:
    """Only the last few of equal pairs count, and n of those count as √n."""
    order = np.argsort(pairs, kind="stable")
    ends = np.append(np.flatnonzero(np.diff(pairs[order])) + 1, len(pairs))
    repeats = np.diff(ends, prepend=0)
    is_late = np.repeat(ends, repeats) - np.arange(len(pairs)) <= _MOST_REPEATS
    damping = np.empty(len(pairs))
    damping[order] = is_late / np.sqrt(np.repeat(np.minimum(repeats, _MOST_REPEATS), repeats))
    return damping


def _ranges(starts: Integers, ends: Integers) -> Integers:
    lengths = ends - starts
    return np.repeat(ends - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
