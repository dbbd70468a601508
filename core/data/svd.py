"""The leading singular vectors of a sparse matrix."""

import numpy as np

from ..arrays import Floats
from ..kernels.algebra.dense import exact_gram, signs_of, standard_normal, transform
from .matrix import ITEMS, USERS, Matrix
from .products import matmul

# Added to a count before dividing by its root, so that a few entries do not speak as loudly as many.
COUNT_SOFTENING = 10
_OVERSAMPLING = 16


def normalised_by_degrees(matrix: Matrix) -> Matrix:
    """The 0/1 pattern of the matrix over the roots of its softened row and column counts."""
    rows, columns = (((counts + COUNT_SOFTENING) ** -0.5).astype(np.float32) for counts in matrix.counts)
    return matrix.recompute(lambda some: rows[some.users] * columns[some.items])


def leading_vectors(matrix: Matrix, wanted: int, seed: int, steps: int = 4) -> tuple[Floats, Floats, Floats]:
    """A randomised SVD (Halko, Martinsson and Tropp 2011) with left = matrix·right / singular exactly."""
    by_user, by_item = matrix.rows(USERS), matrix.rows(ITEMS)
    basis = standard_normal((matrix.shape[0], wanted + _OVERSAMPLING), (seed, 2))
    for _ in range(steps):
        basis, _ = _principal_axes(matmul(by_user, matmul(by_item, basis)))
    right, singular = _principal_axes(matmul(by_item, basis))
    right, singular = right[:, :wanted] * signs_of(right[:, :wanted]), singular[:wanted].astype(np.float32)
    return matmul(by_user, right) / singular, singular, right


def _principal_axes(tall: Floats) -> tuple[Floats, Floats]:
    """Left singular vectors and values, descending, without those that are only rounding error."""
    squares, axes = np.linalg.eigh(exact_gram(tall))
    keep = np.flatnonzero(squares > 1e-10 * squares[-1])[::-1]
    singular, axes = np.sqrt(squares[keep]), axes[:, keep]
    return transform(tall, axes / singular), singular
