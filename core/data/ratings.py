"""The sparse matrix of ratings, by row and by column."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..arrays import Floats, Integers, Mask
from ..kernels.entries import find_cells, is_ordered, occurrences, picked, totals
from ..kernels.rows import Rows
from ..kernels.threads import fixed_bounds, run_blocks
from .matrix import USERS, Entries, Matrix, OneBlock, Result, density_of

# Models are kept in single precision, which ends at 3e38.
_LARGEST_RATING = 1e30
# Short enough that the temporaries of NumPy code stay in the cache.
_ENTRIES_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Pattern:
    """Who rated what. The entries are sorted by user and then by item, so input order never matters."""

    users: Integers
    items: Integers
    shape: tuple[int, int]

    @cached_property
    def user_counts(self) -> Integers:
        return np.diff(self.user_starts)

    @cached_property
    def item_counts(self) -> Integers:
        return occurrences(self.items, self.shape[1])

    @cached_property
    def user_starts(self) -> Integers:
        return np.searchsorted(self.users, np.arange(self.shape[0] + 1, dtype=self.users.dtype))

    @cached_property
    def item_starts(self) -> Integers:
        return np.concatenate(([0], np.cumsum(self.item_counts)))

    @property
    def item_order(self) -> Integers:
        """The entries' positions, sorted by item and then by user."""
        return self._item_major_order[0]

    @property
    def users_by_item(self) -> Integers:
        """`users`, in that order."""
        return self._item_major_order[1]

    def select(self, keep: Mask) -> Self:
        return self if keep.all() else type(self)(self.users[keep], self.items[keep], self.shape)

    def positions_of(self, some: Entries) -> Integers:
        """Where each of these entries is in this pattern, or -1."""
        return find_cells(self.user_starts, self.items, some.users, some.items)

    def pairs_of_one_user(self, count: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
        """The items of random entries, and for each a random item of the same user."""
        rows = rng.integers(len(self.users), size=count)
        users = self.users[rows]
        return self.items[rows], self.items[self.user_starts[users] + rng.integers(self.user_counts[users])]

    def by_user(self, values: Floats) -> Rows:
        return Rows(self.user_starts, self.items, values)

    def by_item(self, values: Floats) -> Rows:
        order, users = self._item_major_order
        return Rows(self.item_starts, users, picked(values, order))

    @cached_property
    def _item_major_order(self) -> tuple[Integers, Integers]:
        positions = np.arange(len(self.users), dtype=np.int32)
        return _transpose(positions, self.items, self.user_starts, self.shape[1])[:2]


@dataclass(frozen=True)
class RatingMatrix:
    """A value for each entry of a pattern. It is the `Matrix` that lives in this process."""

    pattern: Pattern
    values: Floats

    @classmethod
    def from_triplets(
        cls, users: ArrayLike, items: ArrayLike, values: ArrayLike, shape: tuple[int, int] | None = None
    ) -> Self:
        """Check and sort ratings. Of a repeated pair the last counts."""
        rows, columns = as_indices(users, "user"), as_indices(items, "item")
        ratings = as_ratings(values)
        if not len(rows) == len(columns) == len(ratings):
            raise ValueError(f"There are {len(rows)} users, {len(columns)} items and {len(ratings)} ratings.")
        needed = int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1
        shape = needed if shape is None else (int(shape[0]), int(shape[1]))
        if needed[0] > shape[0] or needed[1] > shape[1]:
            raise ValueError(f"The indices need a shape of at least {needed}, not {shape}.")

        if not is_ordered(rows, columns):
            rows, columns, order = _sorted_cells(rows, columns, shape)
            ratings = picked(ratings, order)
        return cls(Pattern(rows, columns, shape), ratings)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def users(self) -> Integers:
        return self.pattern.users

    @property
    def items(self) -> Integers:
        return self.pattern.items

    @property
    def shape(self) -> tuple[int, int]:
        return self.pattern.shape

    @property
    def counts(self) -> tuple[Integers, Integers]:
        return self.pattern.user_counts, self.pattern.item_counts

    @property
    def density(self) -> float:
        return density_of(self)

    def by_user(self, dtype: DTypeLike = np.float32) -> Rows:
        return self.pattern.by_user(self.values.astype(dtype, copy=False))

    def by_item(self, dtype: DTypeLike = np.float32) -> Rows:
        return self.pattern.by_item(self.values.astype(dtype, copy=False))

    def with_values(self, values: Floats) -> Self:
        return replace(self, values=values)

    def select(self, keep: Mask) -> Self:
        """Some of the ratings, in a matrix of the same shape."""
        return type(self)(Pattern(self.users[keep], self.items[keep], self.shape), self.values[keep])

    def sums(self) -> tuple[Floats, Floats]:
        users, items = self.shape
        return totals(self.users, self.values, users), totals(self.items, self.values, items)

    def recompute(self, function: Callable[[Entries], Floats]) -> Self:
        return self.with_values(self._for_each_entry(function))

    def filter(self, function: Callable[[Entries], Mask]) -> Self:
        keep = self._for_each_entry(function)
        return self if keep.all() else self.select(keep)

    def summarise(self, function: Callable[[Entries], Result]) -> list[Result]:
        bounds = fixed_bounds(len(self), _ENTRIES_AT_ONCE) if len(self) else []
        return run_blocks(lambda first, last: function(self._entries(first, last)), bounds)

    def rows(self, side: int, dtype: DTypeLike = np.float32) -> OneBlock[Rows]:
        return OneBlock(self.by_user(dtype) if side == USERS else self.by_item(dtype))

    def entries(self) -> Entries:
        return self._entries(0, len(self))

    def _entries(self, first: int, last: int) -> Entries:
        return Entries(self.users[first:last], self.items[first:last], self.values[first:last])

    def _for_each_entry(self, function: Callable[[Entries], np.ndarray]) -> np.ndarray:
        results = np.empty(len(self), function(self._entries(0, 0)).dtype)

        def fill(first: int, last: int) -> None:
            results[first:last] = function(self._entries(first, last))

        run_blocks(fill, fixed_bounds(len(self), _ENTRIES_AT_ONCE))
        return results


def collect(matrix: Matrix) -> RatingMatrix:
    """The same matrix in this process, wherever it lives."""
    if isinstance(matrix, RatingMatrix):
        return matrix
    users, items, values = matrix.entries()
    return RatingMatrix(Pattern(users, items, matrix.shape), values)


def group_by_index(indices: Integers, size: int) -> tuple[Integers, Integers]:
    """Where each index starts in a stable sort of them, and the order of that sort."""
    whole = np.array([0, len(indices)])
    order, _, starts = _transpose(np.arange(len(indices), dtype=np.int32), indices, whole, size)
    return starts.astype(np.int64), order


def _sorted_cells(
    users: Integers, items: Integers, shape: tuple[int, int]
) -> tuple[Integers, Integers, Integers]:
    """The distinct cells in order, and where each was last given."""
    starts, order = group_by_index(items, shape[1])
    order, items, starts = _transpose(order, picked(users, order), starts, shape[0])
    users = np.repeat(np.arange(shape[0], dtype=np.int32), np.diff(starts))
    if is_ordered(users, items):
        return users, items, order
    is_last = np.append((users[1:] != users[:-1]) | (items[1:] != items[:-1]), True)
    return users[is_last], items[is_last], order[is_last]


def _transpose(
    payload: np.ndarray, columns: Integers, starts: Integers, width: int
) -> tuple[Integers, Integers, Integers]:
    """Transpose compressed rows, which is a stable counting sort by column: the payload, rows and starts."""
    turned = Rows(starts, columns, payload).to_scipy(width).tocsc()
    return turned.data, turned.indices.astype(np.int32, copy=False), turned.indptr


def as_indices(given: ArrayLike, name: str) -> Integers:
    indices = np.asarray(given)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise ValueError(f"The {name} indices must be a flat array of integers.")
    if indices.size and not (indices.min() >= 0 and indices.max() < 2**31 - 1):
        raise ValueError(f"The {name} indices must be from 0 to {2**31 - 2}.")
    return np.ascontiguousarray(indices, np.int32)


def as_ratings(given: ArrayLike) -> Floats:
    ratings = np.asarray(given, np.float64)
    if ratings.ndim != 1:
        raise ValueError("The ratings must be a flat array of numbers.")
    if not -_LARGEST_RATING <= ratings.min(initial=0) <= ratings.max(initial=0) <= _LARGEST_RATING:
        place = int(np.argmin(np.abs(ratings) <= _LARGEST_RATING))
        raise ValueError(
            f"Rating {place} is {ratings[place]}. It must be finite, within ±{_LARGEST_RATING:g}."
        )
    return np.ascontiguousarray(ratings)
