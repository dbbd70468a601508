"""Large symmetric matrices, in tiles of a fixed size, so that any number of threads gives the same bits."""

from functools import partial
from itertools import pairwise

import numpy as np

from ...arrays import Floats
from ..threads import fixed_bounds, run_blocks

_TILE = 256


def add_transpose(square: Floats) -> None:
    """square += squareᵀ."""

    def add(first: int, last: int) -> None:
        for start, end in pairwise(fixed_bounds(last, _TILE)):
            total = square[first:last, start:end] + square[start:end, first:last].T
            square[first:last, start:end], square[start:end, first:last] = total, total.T

    run_blocks(add, fixed_bounds(len(square), _TILE))


def invert(matrix: Floats) -> None:
    """In place, from its lower triangle. Raises LinAlgError unless it is positive definite.

    This is the sweep operator (Goodnight 1979) on tiles. LAPACK's inverse takes as many steps, but on one
    thread, and holds the GIL.
    """
    bounds = fixed_bounds(len(matrix), _TILE)

    def eliminate(column: Floats, scaled: Floats, tile: int, _: int) -> None:
        # The longest rows go first, so that the threads finish together.
        first, last = bounds[-2 - tile], bounds[-1 - tile]
        matrix[first:last, :last] -= scaled[first:last] @ column[:last].T

    for start, end in pairwise(bounds):
        root = np.linalg.inv(np.linalg.cholesky(matrix[start:end, start:end]))
        pivot, column = root.T @ root, np.vstack((matrix[start:end, :start].T, matrix[start:, start:end]))
        scaled = column @ pivot
        run_blocks(partial(eliminate, column, scaled), range(len(bounds)))
        matrix[start:end, :start], matrix[end:, start:end] = scaled[:start].T, scaled[end:]
        matrix[start:end, start:end] = -pivot

    def mirror(first: int, last: int) -> None:
        matrix[first:last, :last] *= -1
        for start, end in pairwise(range(0, first + 1, _TILE)):
            matrix[start:end, first:last] = matrix[first:last, start:end].T

    run_blocks(mirror, bounds)
