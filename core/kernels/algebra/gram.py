"""The normal equations of a few rows of a table, cut into tiles. The rows are read where they lie.

`table` is as wide as the lines of `gram`, in whole vectors, and `gram` has at least as many lines.
"""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import inlined, kernel
from ..vector import LANES
from .tiles import add_tile

# So many rows stay in the first-level cache while every tile passes over them.
CHUNK = 64
IN_ORDER = np.arange(CHUNK, dtype=np.int32)


@kernel
def add_gram(table: Floats, rows: Integers, size: int, gram: Floats, fresh: bool) -> None:
    """Add Xᵀ·X to the lower triangle of `gram`, or overwrite it if `fresh`, for X = table[rows, :size]."""
    top = 0
    while top < size:
        vectors, remaining = top // LANES + 1, size - top
        lines = remaining if remaining <= 2 else 8 if vectors == 1 and remaining > 4 else 4
        left = 0
        while vectors:
            span = _next_span(vectors, lines)
            add_tile(
                lines, span, table, rows, top, table, rows, left, gram, top * gram.shape[1] + left, fresh
            )
            left, vectors = left + span * LANES, vectors - span
        top += lines


@kernel
def add_moments(table: Floats, rows: Integers, targets: Floats, gram: Floats, line: int, fresh: bool) -> None:
    """The same for one line of `gram`, and targets·table[rows], for at most a `CHUNK` of rows."""
    left, vectors = 0, table.shape[1] // LANES
    while vectors:
        span = _next_span(vectors, 1)
        add_tile(1, span, targets, IN_ORDER, 0, table, rows, left, gram, line * gram.shape[1] + left, fresh)
        left, vectors = left + span * LANES, vectors - span


@inlined
def _next_span(vectors: int, lines: int) -> int:
    """As wide as the registers allow, but so that no narrow tile is left for last."""
    widest = 5 if lines <= 2 else 3
    return vectors if vectors <= widest else min(widest, (vectors + 1) // 2)
