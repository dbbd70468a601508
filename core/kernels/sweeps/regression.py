"""One small Bayesian linear regression for each row of a sparse matrix.

This is half a sweep of ALS, and with noise added it is half a sweep of the Gibbs sampler. For row i, with
regressors d_j, targets t_ij = value_ij − offset_j and weights w_j over its entries j:

    A = trust_i · Σ w_j d_j d_jᵀ + precision        b = trust_i · Σ w_j t_ij d_j + pull_i
    mean = A⁻¹·b                                    A = L·Lᵀ
    draw = mean + ρ·(previous_i − mean) + √(1 − ρ²)·L⁻ᵀ·noise_i

where the noise is standard normal, and ρ is the correlation between the previous draw and this one.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ..algebra.batches import expand_errors, fill_batch, read_lanes, write_lanes
from ..algebra.cholesky import EXTRA_ROWS, back_substitute, factorise
from ..algebra.gram import CHUNK, add_gram, add_moments
from ..jit import inlined, kernel
from ..memory import scratch
from ..rounds import run_in_rounds
from ..rows import Rows
from ..vector import LANES, filled, load, padded, store
from .design import Design, weighted_design

# An error that is worked out from the normal equations must stand this far above their rounding.
_CLEARANCE = 1e4
# A's diagonal is raised by this many roundings. On noise-free ratings the rounding of the sums outweighs the
# prior, and A would be indefinite.
_JITTER = 32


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

    design = weighted_design(regressors, offsets, weights, dtype)
    absent = np.empty((0, size), dtype)
    prior = given(trust, np.ones(count, dtype)), given(precision, absent), given(pull, absent)
    noise, previous = given(noise, absent), given(previous, absent)
    means = np.empty((count, size), dtype)
    result = Regression(
        means, np.empty_like(means) if len(noise) else means, np.empty(count if errors else 0)
    )
    # Odd lengths keep the lanes' matrices, and the rows of a batch, out of each other's cache sets.
    width = padded(size)
    grams, batch = (LANES, width + 1, width), (size + EXTRA_ROWS, width + 1, LANES)

    def solve(first: int, last: int) -> None:
        _regress_block(
            first, last, rows.starts, rows.columns, rows.values, design, *prior,
            noise, previous, float(correlation), *result, *scratch(dtype, grams, batch, batch),
        )  # fmt: skip

    run_in_rounds(solve, rows.starts, row_cost=size // 2 + 4, entry_cost=width**2 // 2)
    return result


@kernel
def _regress_block(
    first: int, last: int, starts: Integers, columns: Integers, values: Floats, design: Design,
    trust: Floats, precision: Floats, pull: Floats, noise: Floats, previous: Floats, correlation: float,
    means: Floats, draws: Floats, squared_errors: Floats, grams: Floats, sums: Floats, batch: Floats,
) -> None:  # fmt: skip
    size, rounding = means.shape[1], float(np.finfo(means.dtype).eps)
    solution, spare, targets = batch[size], sums[size + 1], np.empty(CHUNK, means.dtype)
    trusts, squares = np.zeros(LANES, means.dtype), np.zeros(LANES, means.dtype)
    errors, extents = np.empty_like(trusts), np.empty_like(trusts)
    novelty = means.dtype.type(np.sqrt(1 - correlation**2))
    for head in range(first, last, LANES):
        lanes = min(LANES, last - head)
        for lane in range(lanes):
            span = slice(starts[head + lane], starts[head + lane + 1])
            squares[lane] = _normal_equations(columns[span], values[span], design, size, targets, grams[lane])
            trusts[lane] = trust[head + lane]
        fill_batch(grams, trusts, precision, sums, batch)
        if len(pull):
            write_lanes(spare, pull, head, lanes)
            for at in range(0, size * LANES, LANES):
                store(solution, at, load(solution, at) + load(spare, at))
        for at in range(0, size * (batch.shape[1] + 1) * LANES, (batch.shape[1] + 1) * LANES):
            store(batch, at, load(batch, at) * filled(batch, 1 + _JITTER * rounding))
        factorise(batch, 4 * rounding)
        back_substitute(batch, solution)
        read_lanes(means, solution, head, lanes)

        if len(noise):
            write_lanes(spare, noise, head, lanes)
            back_substitute(batch, spare)
            for at in range(0, size * LANES, LANES):
                kept = filled(spare, 1 - correlation) * load(solution, at)
                store(solution, at, kept + filled(spare, novelty) * load(spare, at))
            write_lanes(spare, previous, head, lanes)
            for at in range(0, size * LANES, LANES):
                store(solution, at, load(solution, at) + filled(spare, correlation) * load(spare, at))
            read_lanes(draws, solution, head, lanes)

        if len(squared_errors):
            expand_errors(sums, squares, solution, errors, extents)
            for lane, row in enumerate(range(head, head + lanes)):
                squared_errors[row] = errors[lane]
                if errors[lane] < _CLEARANCE * rounding * extents[lane]:
                    span = slice(starts[row], starts[row + 1])
                    squared_errors[row] = _sum_errors(columns[span], values[span], design, draws[row])


@inlined
def _normal_equations(
    columns: Integers, values: Floats, design: Design, size: int, targets: Floats, gram: Floats
) -> float:
    """Σ w·d·dᵀ goes to the lower triangle of `gram`, and Σ w·t·d to its last line. Returns Σ w·t²."""
    squares = 0.0
    for start in range(0, max(len(columns), 1), CHUNK):
        chosen, given = columns[start : start + CHUNK], values[start : start + CHUNK]
        for place in range(len(chosen)):
            column = np.uint32(chosen[place])
            target = targets[place] = (given[place] - design.offsets[column]) * design.roots[column]
            squares += target * target
        add_moments(design.table, chosen, targets, gram, len(gram) - 1, start == 0)
        add_gram(design.table, chosen, size, gram, start == 0)
    return squares


@kernel
def _sum_errors(columns: Integers, values: Floats, design: Design, coefficients: Floats) -> float:
    """The same, entry by entry, for a row that is fitted almost exactly."""
    squares = 0.0
    for place in range(len(columns)):
        column = np.uint32(columns[place])
        error = (values[place] - design.offsets[column]) * design.roots[column]
        for i in range(len(coefficients)):
            error -= design.table[column, i] * coefficients[i]
        squares += error * error
    return squares
