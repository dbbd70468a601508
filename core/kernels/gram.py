"""The Gram matrix of a few rows, in register tiles."""

from rankfill._core.arrays import Floats
from rankfill._core.kernels.jit import kernel
from rankfill._core.kernels.vector import LANES, broadcast, filled, load, store

# Four vectors of sums are eight AVX2 registers: enough to hide the latency, and few enough not to spill.
TILE_ROWS = 4


@kernel
def add_gram(rows: Floats, count: int, size: int, gram: Floats, fresh: bool) -> None:
    """Add Xᵀ·X to `gram`, or overwrite it if `fresh`, for X = rows[:count, :size].

    Only the lower triangle is meaningful. `rows` and the square `gram` have the same padded width.
    """
    width = rows.shape[1]
    for top in range(0, size, TILE_ROWS):
        for left in range(0, top + 1, LANES):
            corner = top * width + left
            if fresh:
                first = second = third = fourth = filled(gram, 0)
            else:
                first = load(gram, corner)
                second = load(gram, corner + width)
                third = load(gram, corner + 2 * width)
                fourth = load(gram, corner + 3 * width)
            for row in range(count):
                start = row * width
                across = load(rows, start + left)
                first += broadcast(rows, start + top) * across
                second += broadcast(rows, start + top + 1) * across
                third += broadcast(rows, start + top + 2) * across
                fourth += broadcast(rows, start + top + 3) * across
            store(gram, corner, first)
            store(gram, corner + width, second)
            store(gram, corner + 2 * width, third)
            store(gram, corner + 3 * width, fourth)
