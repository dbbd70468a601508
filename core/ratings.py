"""The sparse matrix of ratings, by row and by column."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import sparse

from rankfill._core.arrays import Floats, Integers, Mask


@dataclass(frozen=True)
class Rows:
    """A matrix in compressed rows: row i has `values` at `columns`, from starts[i] up to starts[i + 1]."""

    starts: Integers
    columns: Integers
    values: Floats

    @classmethod
    def from_scipy(cls, matrix: sparse.csr_array) -> Self:
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def span(self, row: int) -> slice:
        return slice(self.starts[row], self.starts[row + 1])

    def to_scipy(self, width: int) -> sparse.csr_array:
        # With two widths of index SciPy would copy the columns into the wider one.
        starts = self.starts.astype(np.int32) if len(self.columns) < 2**31 else self.starts
        return sparse.csr_array((self.values, self.columns, starts), shape=(len(self), width))


@dataclass(frozen=True)
class Pattern:
    """Who rated what. The entries are sorted by user and then by item, so input order never matters."""

    users: Integers
    items: Integers
    shape: tuple[int, int]

    @cached_property
    def user_counts(self) -> Integers:
        return np.bincount(self.users, minlength=self.shape[0])

    @cached_property
    def item_counts(self) -> Integers:
        return np.bincount(self.items, minlength=self.shape[1])

    @cached_property
    def user_starts(self) -> Integers:
        return np.concatenate(([0], np.cumsum(self.user_counts)))

    @cached_property
    def item_starts(self) -> Integers:
        return np.concatenate(([0], np.cumsum(self.item_counts)))

    @property
    def item_order(self) -> Integers:
        """The entries' positions, sorted by item and then by user."""
        return self._transposed[0]

    def by_user(self, values: Floats) -> Rows:
        return Rows(self.user_starts, self.items, values)

    def by_item(self, values: Floats) -> Rows:
        order, users = self._transposed
        return Rows(self.item_starts, users, values[order])

    @cached_property
    def _transposed(self) -> tuple[Integers, Integers]:
        positions = np.arange(len(self.users), dtype=np.int32)
        matrix = (positions, self.items, self.user_starts.astype(np.int32))
        columns = sparse.csr_array(matrix, shape=self.shape).tocsc()
        return columns.data, columns.indices.astype(np.int32, copy=False)


@dataclass(frozen=True)
class RatingMatrix:
    """A value, and perhaps a time in epoch seconds, for each entry of a pattern."""

    pattern: Pattern
    values: Floats
    times: Floats | None = None

    @classmethod
    def from_triplets(
        cls,
        users: ArrayLike,
        items: ArrayLike,
        values: ArrayLike,
        shape: tuple[int, int] | None = None,
        times: ArrayLike | None = None,
    ) -> Self:
        """Check and sort ratings. Of a repeated pair the latest counts, and on a tie the last."""
        rows, columns = _indices(users, "user"), _indices(items, "item")
        ratings = np.asarray(values, np.float64)
        stamps = None if times is None else np.asarray(times, np.float64)
        if any(array is not None and array.shape != rows.shape for array in (columns, ratings, stamps)):
            raise ValueError("users, items, ratings and any timestamps must have the same length")
        for name, array in (("rating", ratings), ("timestamp", stamps)):
            if array is not None and not np.isfinite(array).all():
                place = int(np.argmin(np.isfinite(array)))
                raise ValueError(f"the {name} at position {place} is {array[place]}; it must be finite")
        needed = int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1
        shape = needed if shape is None else (int(shape[0]), int(shape[1]))
        if needed[0] > shape[0] or needed[1] > shape[1]:
            raise ValueError(f"the indices need a shape of at least {needed}, not {shape}")

        keys = rows.astype(np.int64) * shape[1] + columns
        if (keys[1:] <= keys[:-1]).any():
            order = _latest_of_each(keys, stamps)
            rows, columns, ratings = rows[order], columns[order], ratings[order]
            stamps = None if stamps is None else stamps[order]
        return cls(Pattern(rows, columns, shape), np.ascontiguousarray(ratings), stamps)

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
    def density(self) -> float:
        """The papers' ε: ratings / √(users × items), over those that have a rating."""
        cells = int(np.count_nonzero(self.pattern.user_counts)) * int(np.count_nonzero(self.pattern.item_counts))
        return float(len(self) / np.sqrt(max(cells, 1)))

    def by_user(self, dtype: DTypeLike = np.float32) -> Rows:
        return self.pattern.by_user(self.values.astype(dtype, copy=False))

    def by_item(self, dtype: DTypeLike = np.float32) -> Rows:
        return self.pattern.by_item(self.values.astype(dtype, copy=False))

    def with_values(self, values: Floats) -> Self:
        return replace(self, values=values)

    def select(self, keep: Mask) -> "RatingMatrix":
        """Some of the ratings, in a matrix of the same shape."""
        pattern = Pattern(self.users[keep], self.items[keep], self.shape)
        return RatingMatrix(pattern, self.values[keep], None if self.times is None else self.times[keep])


def _indices(given: ArrayLike, name: str) -> Integers:
    indices = np.asarray(given)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise ValueError(f"{name} indices must be a flat array of integers")
    if indices.size and not (indices.min() >= 0 and indices.max() < 2**31 - 1):
        raise ValueError(f"{name} indices must be from 0 to 2³¹ − 2")
    return np.ascontiguousarray(indices, np.int32)


def _latest_of_each(keys: Integers, times: Floats | None) -> Integers:
    """The position of each key's winning entry, in the order of the keys."""
    order = np.argsort(keys, kind="stable")
    is_last = np.append(np.diff(keys[order]) != 0, True)
    if times is not None and not is_last.all():
        order = np.lexsort((times, keys))
    return order[is_last]
