"""The Gram matrix of a few rows, in register tiles.

A tile keeps four vectors of sums, which are eight AVX2 registers: enough to hide the latency, and few enough
not to spill. It is 4 × 16, or 2 × 32 where only two rows are left, as they are when the rank is 32 or 64.
"""

from rankfill._core.arrays import Floats
from rankfill._core.kernels.jit import inlined, kernel
from rankfill._core.kernels.vector import LANES, broadcast, filled, load, store


@kernel
def add_gram(rows: Floats, count: int, size: int, gram: Floats, fresh: bool) -> None:
    """Add Xᵀ·X to `gram`, or overwrite it if `fresh`, for X = rows[:count, :size].

    Only the lower triangle is meaningful. `rows` is as wide as the lines of `gram`, in whole vectors.
    """
    for top in range(0, size, 4):
        left = 0
        while size - top <= 2 and left + LANES <= top:
            _two_by_thirty_two(rows, count, gram, top, left, fresh)
            left += 2 * LANES
        while left <= top:
            _four_by_sixteen(rows, count, gram, top, left, fresh)
            left += LANES


@inlined
def _four_by_sixteen(rows: Floats, count: int, gram: Floats, top: int, left: int, fresh: bool) -> None:
    width = rows.shape[1]
    a = b = c = d = filled(gram, 0)
    for row in range(count):
        across, down = load(rows, row * width + left), row * width + top
        a += broadcast(rows, down) * across
        b += broadcast(rows, down + 1) * across
        c += broadcast(rows, down + 2) * across
        d += broadcast(rows, down + 3) * across
    for line, sums in enumerate((a, b, c, d)):
        at = (top + line) * width + left
        store(gram, at, sums if fresh else sums + load(gram, at))


@inlined
def _two_by_thirty_two(rows: Floats, count: int, gram: Floats, top: int, left: int, fresh: bool) -> None:
    width = rows.shape[1]
    a = b = c = d = filled(gram, 0)
    for row in range(count):
        near, far = load(rows, row * width + left), load(rows, row * width + left + LANES)
        upper, lower = broadcast(rows, row * width + top), broadcast(rows, row * width + top + 1)
        a, b, c, d = a + upper * near, b + upper * far, c + lower * near, d + lower * far
    for place, sums in enumerate((a, b, c, d)):
        at = (top + place // 2) * width + left + place % 2 * LANES
        store(gram, at, sums if fresh else sums + load(gram, at))
