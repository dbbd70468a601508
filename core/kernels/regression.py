"""One small Bayesian linear regression for each row of a sparse matrix.

This is half a sweep of ALS, and with noise added it is half a sweep of the Gibbs sampler. For row i, with
regressors d_j, targets t_ij = value_ij − offset_j and weights w_j over its entries j:

    A = trust_i · Σ w_j d_j d_jᵀ + precision        b = trust_i · Σ w_j t_ij d_j + pull_i
    mean = A⁻¹·b                                    A = L·Lᵀ
    draw = mean + ρ·(previous_i − mean) + √(1 − ρ²)·L⁻ᵀ·noise_i

where the noise is standard normal, and ρ is the correlation between the previous draw and this one.
"""

from functools import lru_cache
from threading import get_ident
from typing import NamedTuple

import numpy as np

from rankfill._core.arrays import Floats, Integers
from rankfill._core.kernels.cholesky import EXTRA_ROWS, back_substitute, factorise
from rankfill._core.kernels.gram import add_gram
from rankfill._core.kernels.jit import inlined, kernel
from rankfill._core.kernels.threads import balanced_bounds, run_blocks
from rankfill._core.kernels.vector import LANES, broadcast, load, load_strided, padded, store, total
from rankfill._core.ratings import Rows

# The gathered regressors stay in the first-level cache while every tile passes over them.
_GATHERED_ELEMENTS = 4096
_CACHE_LINE = 64


class Regression(NamedTuple):
    means: Floats
    draws: Floats
    squared_errors: Floats  # Σ w_j (t_ij − d_j·draw_i)² for each row, if `errors` were asked for


def regress_rows(
    rows: Rows,
    regressors: Floats,
    precision: Floats,
    *,
    offsets: Floats | None = None,
    weights: Floats | None = None,
    trust: Floats | None = None,
    pull: Floats | None = None,
    noise: Floats | None = None,
    previous: Floats | None = None,
    correlation: float = 0.0,
    errors: bool = True,
) -> Regression:
    """Solve every row, in the precision of `rows.values`. Without `noise` the draws are the means."""
    dtype = rows.values.dtype
    count, size = len(rows), regressors.shape[1]

    def given(array: Floats | None, otherwise: Floats) -> Floats:
        return np.ascontiguousarray(otherwise if array is None else array, dtype)

    # The target rides along as one more column, so that a single Gram matrix holds both A and b.
    design = _aligned_zeros((len(regressors), padded(size + 1)), dtype)
    design[:, :size] = regressors
    if offsets is not None:
        design[:, size] = -offsets
    roots = np.sqrt(given(weights, np.ones(len(design), dtype)))
    if weights is not None:
        design *= roots[:, None]
    absent = np.empty((0, size), dtype)
    prior = given(trust, np.ones(count, dtype)), given(precision, absent), given(pull, absent)
    noise, previous = given(noise, absent), given(previous, absent)
    means = np.empty((count, size), dtype)
    result = Regression(
        means, np.empty_like(means) if len(noise) else means, np.empty(count if errors else 0)
    )
    least_pivot = 4 * float(np.finfo(dtype).eps)

    def solve(first: int, last: int) -> None:
        _regress_block(
            first, last, rows.starts, rows.columns, rows.values, design, roots, *prior,
            noise, previous, float(correlation), *result, *_scratch(get_ident(), size, dtype), least_pivot,
        )  # fmt: skip

    run_blocks(solve, balanced_bounds(rows.starts, row_cost=size + 1))
    return result


@lru_cache(maxsize=128)
def _scratch(thread: int, size: int, dtype: np.dtype[np.floating]) -> tuple[Floats, Floats, Floats, Floats]:
    """Kept between calls, since fresh pages would cost a tenth of a sweep."""
    width = padded(size + 1)
    return (
        _aligned_zeros((max(LANES, _GATHERED_ELEMENTS // width), width), dtype),
        # One line more than a square keeps the lanes' matrices out of each other's cache sets.
        _aligned_zeros((LANES, width + 1, width), dtype),
        _aligned_zeros((size + EXTRA_ROWS, size, LANES), dtype),
        _aligned_zeros((size, LANES), dtype),
    )


def _aligned_zeros(shape: tuple[int, ...], dtype: np.dtype[np.floating]) -> Floats:
    """A vector that straddles two cache lines takes two loads."""
    size = int(np.prod(shape))
    memory = np.zeros(size + _CACHE_LINE // dtype.itemsize, dtype)
    skip = -memory.ctypes.data % _CACHE_LINE // dtype.itemsize
    return memory[skip : skip + size].reshape(shape)


@kernel
def _regress_block(
    first: int, last: int, starts: Integers, columns: Integers, values: Floats, design: Floats, roots: Floats,
    trust: Floats, precision: Floats, pull: Floats, noise: Floats, previous: Floats, correlation: float,
    means: Floats, draws: Floats, squared_errors: Floats,
    gathered: Floats, grams: Floats, batch: Floats, solution: Floats, least_pivot: float,
) -> None:  # fmt: skip
    size = means.shape[1]
    right_sides, coefficients = batch[size], gathered[0]
    trusts, partial = np.zeros(LANES, batch.dtype), np.empty((LANES, LANES), batch.dtype)
    coefficients[:] = 0
    novelty = np.sqrt(1 - correlation**2)
    for head in range(first, last, LANES):
        lanes = min(LANES, last - head)
        for lane in range(lanes):
            row = head + lane
            _row_gram(
                starts[row], starts[row + 1], columns, values, design, roots, size, gathered, grams[lane]
            )
            trusts[lane] = trust[row]
        _fill_batch(batch, grams, trusts, precision)
        if len(pull):
            _write_lanes(solution, pull, head, lanes)
            for at in range(0, size * LANES, LANES):
                store(right_sides, at, load(right_sides, at) + load(solution, at))
        factorise(batch, least_pivot)

        back_substitute(batch, right_sides)
        _read_lanes(means, right_sides, head, lanes)
        if len(noise):
            _write_lanes(solution, noise, head, lanes)
            back_substitute(batch, solution)
            _read_lanes(draws, solution, head, lanes)
            for row in range(np.uint64(head), np.uint64(head + lanes)):
                for i in range(size):
                    mean = means[row, i]
                    draws[row, i] = mean + correlation * (previous[row, i] - mean) + novelty * draws[row, i]

        for row in range(head, min(head + lanes, len(squared_errors))):
            for i in range(size):
                coefficients[i] = -draws[row, i]
            coefficients[size] = 1
            squared_errors[row] = _squared_error(
                starts[row], starts[row + 1], columns, values, design, roots, coefficients, partial
            )


@inlined
def _row_gram(
    start: int, end: int, columns: Integers, values: Floats, design: Floats, roots: Floats, size: int,
    gathered: Floats, gram: Floats,
) -> None:  # fmt: skip
    """The Gram matrix of one row's weighted regressors, with the target as their last column."""
    capacity, width = gathered.shape
    for chunk in range(start, max(end, start + 1), capacity):
        count = min(capacity, end - chunk)
        chosen, targets = columns[chunk : chunk + count], values[chunk : chunk + count]
        # One short loop for each vector keeps more cache misses in flight than a loop within a loop.
        for left in range(0, width, LANES):
            for place in range(len(chosen)):
                store(gathered, place * width + left, load(design, chosen[place] * width + left))
        target_column = np.uint64(size)
        for place in range(len(chosen)):
            gathered[place, target_column] += targets[place] * roots[np.uint32(chosen[place])]
        add_gram(gathered, count, size + 1, gram, chunk == start)


@inlined
def _fill_batch(batch: Floats, grams: Floats, trusts: Floats, precision: Floats) -> None:
    size, width = batch.shape[1], grams.shape[2]
    trust, stride = load(trusts, 0), grams.shape[1] * width
    for i in range(size):
        for j in range(i + 1):
            entries = load_strided(grams, i * width + j, stride) * trust + broadcast(precision, i * size + j)
            store(batch, (i * size + j) * LANES, entries)
    for j in range(size):
        store(batch, (size * size + j) * LANES, load_strided(grams, size * width + j, stride) * trust)


@inlined
def _write_lanes(vectors: Floats, table: Floats, head: int, lanes: int) -> None:
    for lane in range(lanes):
        for i in range(len(vectors)):
            vectors[i, lane] = table[head + lane, i]


@inlined
def _read_lanes(table: Floats, vectors: Floats, head: int, lanes: int) -> None:
    for lane in range(lanes):
        for i in range(len(vectors)):
            table[head + lane, i] = vectors[i, lane]


@inlined
def _squared_error(
    start: int, end: int, columns: Integers, values: Floats, design: Floats, roots: Floats,
    coefficients: Floats, partial: Floats,
) -> float:  # fmt: skip
    """Sixteen entries at a time, in short loops for the same reason."""
    width, squares = design.shape[1], 0.0
    for head in range(start, end, LANES):
        chosen, targets = columns[head : min(head + LANES, end)], values[head : min(head + LANES, end)]
        across = load(coefficients, 0)
        for place in range(len(chosen)):
            store(partial, place * LANES, load(design, chosen[place] * width) * across)
        for left in range(LANES, width, LANES):
            across = load(coefficients, left)
            for place in range(len(chosen)):
                products = load(design, chosen[place] * width + left) * across
                store(partial, place * LANES, load(partial, place * LANES) + products)
        for place in range(len(chosen)):
            error = total(load(partial, place * LANES)) + targets[place] * roots[np.uint32(chosen[place])]
            squares += error * error
    return squares
