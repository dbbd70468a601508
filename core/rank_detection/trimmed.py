"""The singular values of the trimmed ratings, whose largest gap is OptSpace's estimate of the rank.

A row with many entries has a large singular value of its own, which says nothing about the rest of the
matrix (Keshavan, Montanari and Oh 2009, section 1.2).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, svds

from ..arrays import Floats
from ..data.ratings import RatingMatrix
from ..progress import checkpoint

# Values this far below the first are rounding.
_NEGLIGIBLE = 1e-7


class Svd(NamedTuple):
    left: Floats
    values: Floats  # descending
    right: Floats


def trim(ratings: RatingMatrix) -> RatingMatrix:
    """Drop the users and the items that have more than twice the mean number of ratings."""
    users, items = (
        counts * np.count_nonzero(counts) <= 2 * len(ratings)
        for counts in (ratings.pattern.user_counts, ratings.pattern.item_counts)
    )
    return ratings.select(users[ratings.users] & items[ratings.items])


def top_svd(ratings: RatingMatrix, count: int) -> Svd:
    """The first `count` singular triplets, with zeros for the missing entries."""
    count = min(count, *ratings.shape)
    if not count or not ratings.values.any():
        return Svd(np.eye(ratings.shape[0], count), np.zeros(count), np.eye(ratings.shape[1], count))
    matrix = ratings.by_user(np.float64).to_scipy(ratings.shape[1])
    if min(ratings.shape) <= 2 * count + 20:
        left, values, right = np.linalg.svd(matrix.toarray(), full_matrices=False)
    else:
        left, values, right = svds(_interruptible(matrix), count, tol=1e-2, rng=np.random.default_rng(0))
    order = np.argsort(-values)[:count]
    return Svd(left[:, order], values[order], right[order].T)


def _interruptible(matrix: csr_array) -> LinearOperator:
    def times(vectors: Floats) -> Floats:
        checkpoint()
        product: Floats = matrix @ vectors
        return product

    return LinearOperator(matrix.shape, times, matrix.T.dot, times, matrix.dtype, matrix.T.dot)


def gap_rank(values: Floats) -> int:
    """The number of singular values before the least ratio of one to the last."""
    if len(values) < 2 or values[0] == 0:
        return int(np.count_nonzero(values))
    values = np.maximum(values, _NEGLIGIBLE * values[0])
    return int(np.argmin(values[1:] / values[:-1])) + 1
