"""The leading singular vectors of a sparse matrix."""

import numpy as np

from ..arrays import Floats
from ..kernels.algebra.dense import exact_gram, signs_of, standard_normal, transform
from .matrix import ITEMS, USERS, Matrix
from .products import matmul

# Added to a count before dividing by its root, so that a few entries do not speak as loudly as many.
COUNT_SOFTENING = 10
# Spare vectors make the wanted ones converge in fewer steps, and each step wider.
_OVERSAMPLING = 16
# The length of the noise on each vector of a start, so that one whose items have gone is replaced.
_START_NOISE = 0.05


def normalised_by_degrees(matrix: Matrix) -> Matrix:
    """The 0/1 pattern of the matrix over the roots of its softened row and column counts."""
    rows, columns = (((counts + COUNT_SOFTENING) ** -0.5).astype(np.float32) for counts in matrix.counts)
    return matrix.recompute(lambda some: rows[some.users] * columns[some.items])


def leading_vectors(matrix: Matrix, wanted: int, seed: int, steps: int = 4) -> tuple[Floats, Floats, Floats]:
    """The left vectors, singular values and right vectors, with left = matrix·right / singular exactly."""
    singular, right = right_vectors(matrix, wanted, seed, steps)
    return matmul(matrix.rows(USERS), right) / singular, singular, right


def right_vectors(
    matrix: Matrix, wanted: int, seed: int, steps: int, start: Floats | None = None
) -> tuple[Floats, Floats]:
    """The singular values and right vectors of a randomised SVD (Halko, Martinsson and Tropp 2011).

    A `start` holds the right vectors of a matrix that was nearly the same, which need fewer steps.
    """
    by_user, by_item, width = matrix.rows(USERS), matrix.rows(ITEMS), wanted + _OVERSAMPLING
    if start is None:
        right = matmul(by_item, standard_normal((matrix.shape[USERS], width), (seed, 2)))
    else:
        right = standard_normal((len(start), width), (seed, 2)) * np.float32(_START_NOISE / len(start) ** 0.5)
        right[:, : min(wanted, start.shape[1])] += start[:, :wanted]
    for _ in range(steps):
        right = matmul(by_item, _principal_axes(matmul(by_user, right))[0])
    right, singular = _principal_axes(right)
    return singular[:wanted].astype(np.float32), right[:, :wanted] * signs_of(right[:, :wanted])


def _principal_axes(tall: Floats) -> tuple[Floats, Floats]:
    """Left singular vectors and values, descending, without those that are only rounding error."""
    squares, axes = np.linalg.eigh(exact_gram(tall))
    keep = np.flatnonzero(squares > 1e-10 * squares[-1])[::-1]
    singular, axes = np.sqrt(squares[keep]), axes[:, keep]
    return transform(tall, axes / singular), singular
