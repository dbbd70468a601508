"""A table of ratings, with the caller's own ids."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rankfill._app.timestamps import UNSTAMPED
from rankfill._columns import Column, check_lengths
from rankfill._core.data.ids import Ids
from rankfill._frames import by_role
from rankfill._table import Table

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from rankfill._core.arrays import Floats, Integers
    from rankfill._core.data.ratings import RatingMatrix

# Models are kept in single precision, which ends at 3e38.
_LARGEST = 1e30


class Ratings:
    """Columns of equal length. A row is left out if its rating is masked or null, or an id is masked.

    Of a repeated pair the latest counts, or without timestamps the last.

    Args:
        users: Who gave each rating. Ids are integers or text.
        items: What each rating is of.
        ratings: Finite numbers, on any scale.
        timestamps: When each was given: datetimes, ISO 8601 text or epoch seconds. One with no zone is in
            UTC, and any may be missing.
    """

    _users: Ids
    _items: Ids
    _matrix: RatingMatrix
    _times: Integers | None = None  # of the matrix's entries, if any has one

    def __init__(
        self, users: ArrayLike, items: ArrayLike, ratings: ArrayLike, *, timestamps: ArrayLike | None = None
    ) -> None:
        from rankfill._core.data.ratings import RatingMatrix

        who, what, given = (
            Column.of(users, "user id"),
            Column.of(items, "item id"),
            Column.of(ratings, "rating"),
        )
        check_lengths(who, what, given)
        kept = ~(who.masked | what.masked | given.missing)
        self._users, rows = Ids.encode(who.take(kept).ids(), "user")
        self._items, columns = Ids.encode(what.take(kept).ids(), "item")
        values = rating_values(given.take(kept))
        if timestamps is None:
            self._matrix = RatingMatrix.from_triplets(rows, columns, values)
            return
        check_lengths(given, when := Column.of(timestamps, "timestamp"))
        times = when.take(kept).times()
        # The service takes a rating with no timestamp to be given now.
        order = np.lexsort((times, times == UNSTAMPED))
        latest = RatingMatrix.from_triplets(rows[order], columns[order], order)
        winners = latest.values.astype(np.intp)
        self._matrix, self._times = latest.with_values(values[winners]), times[winners]

    @classmethod
    def from_sparse(cls, matrix: Any) -> Ratings:
        """From a SciPy sparse matrix with a row for each user. Every stored entry is a rating, a zero too."""
        from scipy import sparse

        from rankfill._core.data.ratings import RatingMatrix

        if not sparse.issparse(matrix) or matrix.ndim != 2:
            raise TypeError(
                "This takes a SciPy sparse matrix. For columns, use Ratings(users, items, ratings)."
            )
        entries, made = matrix.tocoo(copy=True), cls.__new__(cls)
        made._users, made._items = (
            Ids(np.arange(matrix.shape[0]), "user"),
            Ids(np.arange(matrix.shape[1]), "item"),
        )
        made._matrix = RatingMatrix.from_triplets(entries.row, entries.col, entries.data, matrix.shape)
        return made

    @classmethod
    def from_table(cls, table: Any) -> Ratings:
        """From an array or a DataFrame with a row for each user and a column for each item.

        NaN, null and masked cells are unrated. The ids are the labels, or else the row and column numbers.
        In a DataFrame with no index of its own, one column of text may name the users.
        """
        from rankfill._core.data.ratings import RatingMatrix

        given, made = Table.of(table), cls.__new__(cls)
        made._users, users = _distinct_ids(given.row_labels(), "user")
        made._items, items = _distinct_ids(given.names, "item")
        rows, columns = np.nonzero(~np.isnan(given.numbers))
        values = rating_values(Column.of(given.numbers[rows, columns], "rating"))
        made._matrix = RatingMatrix.from_triplets(users[rows], items[columns], values, given.numbers.shape)
        return made

    def __len__(self) -> int:
        return len(self._matrix)

    def __repr__(self) -> str:
        users, items = self._matrix.shape
        return f"<rankfill.Ratings: {len(self):,} by {users:,} users of {items:,} items>"


def _distinct_ids(labels: Any, noun: str) -> tuple[Ids, Integers]:
    ids = Column.of(labels, f"{noun} id").ids()
    distinct, indices = Ids.encode(ids, noun)
    if (counts := np.bincount(indices)).max() > 1:
        raise ValueError(f"The table has the {noun} {ids[counts[indices].argmax()].item()!r} more than once.")
    return distinct, indices


def as_ratings(given: Any) -> Ratings:
    if isinstance(given, Ratings):
        return given
    if hasattr(given, "tocoo"):
        raise TypeError("Wrap a sparse matrix first, in Ratings.from_sparse(matrix).")
    found, _ = by_role(given, "ratings")
    return Ratings(found["user"], found["item"], found["rating"], timestamps=found.get("timestamp"))


def rating_values(column: Column) -> Floats:
    values = column.numbers()
    column.refuse(np.isnan(values), "It must be finite. Drop or mask the rows that have no rating.")
    column.refuse(np.abs(values) > _LARGEST, f"It must be finite, within ±{_LARGEST:g}.")
    return values
