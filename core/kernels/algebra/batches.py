"""Rows' regressions into and out of the lanes of a batch, whose layout `cholesky` describes."""

import numpy as np

from ...arrays import Floats
from ..jit import inlined
from ..vector import LANES, broadcast, filled, load, load_transposed, store
from .cholesky import EXTRA_ROWS


@inlined
def fill_batch(grams: Floats, trusts: Floats, precision: Floats, sums: Floats, batch: Floats) -> None:
    """Put each row's normal equations into its lane: as they are in `sums`, and with the prior in `batch`."""
    size, (_, lines, width), trust = len(precision), grams.shape, load(trusts, 0)
    for i in range(size + 1):
        line, start = i if i < size else lines - 1, i * batch.shape[1] * LANES
        for j in range(0, min(i + 1, size), 4):
            a, b, c, d = load_transposed(grams, line * width + j, lines * width)
            at = start + j * LANES
            store(sums, at, a)
            store(sums, at + LANES, b)
            store(sums, at + 2 * LANES, c)
            store(sums, at + 3 * LANES, d)
        for j in range(min(i + 1, size)):
            prior = broadcast(precision, i * size + j) if i < size else filled(batch, 0)
            store(batch, start + j * LANES, load(sums, start + j * LANES) * trust + prior)


@inlined
def write_lanes(vectors: Floats, table: Floats, head: int, lanes: int) -> None:
    for lane in range(lanes):
        for i in range(table.shape[1]):
            vectors[i, lane] = table[np.uint64(head + lane), i]


@inlined
def read_lanes(table: Floats, vectors: Floats, head: int, lanes: int) -> None:
    for lane in range(lanes):
        for i in range(table.shape[1]):
            table[np.uint64(head + lane), i] = vectors[i, lane]


@inlined
def expand_errors(sums: Floats, squares: Floats, solution: Floats, errors: Floats, extents: Floats) -> None:
    """Σ w·(t − d·x)² from the normal equations alone, and the size of the terms that cancel in it."""
    size, stride = len(sums) - EXTRA_ROWS, sums.shape[1] * LANES
    extent, crossed = load(squares, 0), filled(sums, 0)
    for i in range(size):
        coefficient = load(solution, i * LANES)
        inner = filled(sums, 0) - load(sums, size * stride + i * LANES)
        for at in range(0, i * LANES, LANES):
            inner += load(sums, i * stride + at) * load(solution, at)
        crossed += coefficient * inner
        extent += coefficient * coefficient * load(sums, i * stride + i * LANES)
    store(errors, 0, extent + crossed + crossed)
    store(extents, 0, extent)
