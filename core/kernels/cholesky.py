"""Cholesky solves of 16 small systems at once, one system in each lane of a vector.

A batch is an array (size + 4, size, LANES). Its first `size` rows hold the lower triangles of A, the next
holds the right-hand sides b, and three spare rows let the loop always take four rows at a time.
"""

from rankfill._core.arrays import Floats
from rankfill._core.kernels.jit import kernel
from rankfill._core.kernels.vector import LANES, at_least, filled, load, sqrt, store

EXTRA_ROWS = 4


@kernel
def factorise(batch: Floats, least_pivot: float) -> None:
    """Replace A by L, where A = L·Lᵀ, with reciprocals on its diagonal, and b by L⁻¹·b.

    A pivot is kept above `least_pivot` times its diagonal entry, so that a system that rounding has made
    singular still has a finite solution.
    """
    size = batch.shape[1]
    stride = size * LANES
    for column in range(size):
        here = column * LANES
        pivot_row = column * stride
        diagonal = load(batch, pivot_row + here)
        pivot = diagonal
        for done in range(column):
            entry = load(batch, pivot_row + done * LANES)
            pivot -= entry * entry
        reciprocal = filled(batch, 1) / sqrt(at_least(pivot, diagonal * filled(batch, least_pivot)))
        store(batch, pivot_row + here, reciprocal)
        for row in range(column + 1, size + 1, EXTRA_ROWS):
            start = row * stride
            first = load(batch, start + here)
            second = load(batch, start + stride + here)
            third = load(batch, start + 2 * stride + here)
            fourth = load(batch, start + 3 * stride + here)
            for done in range(column):
                at = start + done * LANES
                entry = load(batch, pivot_row + done * LANES)
                first -= load(batch, at) * entry
                second -= load(batch, at + stride) * entry
                third -= load(batch, at + 2 * stride) * entry
                fourth -= load(batch, at + 3 * stride) * entry
            store(batch, start + here, first * reciprocal)
            store(batch, start + stride + here, second * reciprocal)
            store(batch, start + 2 * stride + here, third * reciprocal)
            store(batch, start + 3 * stride + here, fourth * reciprocal)


@kernel
def back_substitute(batch: Floats, vectors: Floats) -> None:
    """Replace `vectors`, (size, LANES), by L⁻ᵀ times them, for a factorised batch."""
    size = batch.shape[1]
    for row in range(size - 1, -1, -1):
        start = row * size * LANES
        solved = load(vectors, row * LANES) * load(batch, start + row * LANES)
        store(vectors, row * LANES, solved)
        for column in range(row):
            at = column * LANES
            store(vectors, at, load(vectors, at) - load(batch, start + at) * solved)
