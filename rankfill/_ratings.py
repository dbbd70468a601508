"""A table of ratings, with the caller's own ids."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from rankfill._core.data import ids, ratings


class Ratings:
    """Three columns of equal length. Of a repeated pair the last counts.

    Args:
        users: Who gave each rating. Ids are integers or text.
        items: What each rating is of.
        ratings: Finite numbers, on any scale.
    """

    _users: ids.Ids
    _items: ids.Ids
    _matrix: ratings.RatingMatrix

    def __init__(self, users: ArrayLike, items: ArrayLike, ratings: ArrayLike) -> None:
        from rankfill._core.data.ids import Ids
        from rankfill._core.data.ratings import RatingMatrix

        self._users, rows = Ids.encode(users, "user")
        self._items, columns = Ids.encode(items, "item")
        self._matrix = RatingMatrix.from_triplets(rows, columns, np.array(ratings, np.float64))

    @classmethod
    def from_sparse(cls, matrix: Any) -> Ratings:
        """From a SciPy sparse matrix with a row for each user. Every stored entry is a rating, a zero too."""
        from scipy import sparse

        from rankfill._core.data.ratings import RatingMatrix

        if not sparse.issparse(matrix) or matrix.ndim != 2:
            raise TypeError(
                "This takes a SciPy sparse matrix. For columns, use Ratings(users, items, ratings)."
            )
        entries = matrix.tocoo(copy=True)
        rated = RatingMatrix.from_triplets(entries.row, entries.col, entries.data, matrix.shape)
        return cls._of(np.arange(matrix.shape[0]), np.arange(matrix.shape[1]), rated)

    @classmethod
    def _of(cls, users: NDArray[Any], items: NDArray[Any], matrix: ratings.RatingMatrix) -> Ratings:
        from rankfill._core.data.ids import Ids

        made = cls.__new__(cls)
        made._users, made._items, made._matrix = Ids(users, "user"), Ids(items, "item"), matrix
        return made

    def __len__(self) -> int:
        return len(self._matrix)

    def __repr__(self) -> str:
        users, items = self._matrix.shape
        return f"<rankfill.Ratings: {len(self):,} by {users:,} users of {items:,} items>"


def matrix_of(given: Ratings) -> ratings.RatingMatrix:
    if not isinstance(given, Ratings):
        raise TypeError(
            "Wrap the ratings first, in Ratings(users, items, ratings) or Ratings.from_sparse(matrix)."
        )
    return given._matrix
