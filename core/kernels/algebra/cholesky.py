"""Cholesky solves of several small systems at once, one system in each lane of a vector.

A batch is an array (size + 4, width, LANES), where width ≥ size. Its first `size` rows hold the lower
triangles of A, the next holds the right-hand sides b, and three spare rows let the loop always take four.
"""

from typing import Any

from ...arrays import Floats
from ..jit import inlined, kernel
from ..vector import LANES, at_least, filled, load, sqrt, store

EXTRA_ROWS = 4


@kernel
def factorise(batch: Floats, least_pivot: float) -> None:
    """Replace A by L, where A = L·Lᵀ, with reciprocals on its diagonal, and b by L⁻¹·b.

    A pivot is kept above `least_pivot` times its diagonal entry, so that a system that rounding has made
    singular still has a finite solution. Columns go in pairs, which nearly halves the loads.
    """
    size, stride = len(batch) - EXTRA_ROWS, batch.shape[1] * LANES
    floor = filled(batch, least_pivot)
    for column in range(0, size, 2):
        here, upper, lower = column * LANES, column * stride, (column + 1) * stride
        diagonals = load(batch, upper + here), load(batch, lower + here + LANES)
        first, link, second = diagonals[0], load(batch, lower + here), diagonals[1]
        for done in range(0, here, LANES):
            one, other = load(batch, upper + done), load(batch, lower + done)
            first, link, second = first - one * one, link - one * other, second - other * other
        first = filled(batch, 1) / sqrt(at_least(first, diagonals[0] * floor))
        link *= first
        store(batch, upper + here, first)
        store(batch, lower + here, link)
        if column + 1 == size:
            break
        second = filled(batch, 1) / sqrt(at_least(second - link * link, diagonals[1] * floor))
        store(batch, lower + here + LANES, second)
        for row in range(column + 2, size + 1, EXTRA_ROWS):
            for line, (near, far) in enumerate(_remainders(batch, row * stride, upper, here)):
                near *= first
                store(batch, (row + line) * stride + here, near)
                store(batch, (row + line) * stride + here + LANES, (far - near * link) * second)


@inlined
def _remainders(batch: Floats, start: int, upper: int, here: int) -> tuple[tuple[Any, Any], ...]:
    """Four rows of a pair of columns, less what the earlier columns account for."""
    stride = batch.shape[1] * LANES
    a, b = load(batch, start + here), load(batch, start + here + LANES)
    c, d = load(batch, start + stride + here), load(batch, start + stride + here + LANES)
    e, f = load(batch, start + 2 * stride + here), load(batch, start + 2 * stride + here + LANES)
    g, h = load(batch, start + 3 * stride + here), load(batch, start + 3 * stride + here + LANES)
    for done in range(0, here, LANES):
        one, other, at = load(batch, upper + done), load(batch, upper + stride + done), start + done
        w, x = load(batch, at), load(batch, at + stride)
        y, z = load(batch, at + 2 * stride), load(batch, at + 3 * stride)
        a, b, c, d = a - w * one, b - w * other, c - x * one, d - x * other
        e, f, g, h = e - y * one, f - y * other, g - z * one, h - z * other
    return (a, b), (c, d), (e, f), (g, h)


@kernel
def back_substitute(batch: Floats, vectors: Floats) -> None:
    """Replace `vectors`, a row of a batch, by L⁻ᵀ times them, for a factorised batch."""
    for row in range(len(batch) - EXTRA_ROWS - 1, -1, -1):
        start = row * batch.shape[1] * LANES
        solved = load(vectors, row * LANES) * load(batch, start + row * LANES)
        store(vectors, row * LANES, solved)
        for at in range(0, row * LANES, LANES):
            store(vectors, at, load(vectors, at) - load(batch, start + at) * solved)
