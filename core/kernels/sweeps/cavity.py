"""Half a sweep of cavity-based matrix factorisation (Noguchi and Kabashima 2019), exact or approximate.

Every entry of a factor has a parabola of its own, ½·(a + λ)·u² − b·u, so nothing is a matrix and a rating
costs O(rank). Arrays are padded, in the precision of the ratings, and are updated in place.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ..jit import kernel
from ..rows import Rows
from ..threads import balanced_bounds, run_blocks
from ..vector import LANES, at_least, filled, load, store, total


class Parabolas(NamedTuple):
    curvatures: Floats  # a
    slopes: Floats  # b

    def minima(self, penalty: float) -> Floats:
        minima: Floats = self.curvatures + penalty
        return np.divide(self.slopes, minima, out=minima)


def pass_parabolas(
    rows: Rows, others: Floats, totals: Parabolas, messages: Parabolas, penalty: float, damping: float
) -> None:
    """Eq. 36 to 44. `messages` has a row for each rating, and `totals` holds their sums."""

    def update(first: int, last: int) -> None:
        work = np.zeros((4, others.shape[1]), others.dtype)
        _pass_parabolas(
            first, last, rows.starts, rows.columns, rows.values, others, *totals, *messages,
            penalty, damping, work,
        )  # fmt: skip

    run_blocks(update, balanced_bounds(rows.starts))


def update_parabolas(
    rows: Rows, others: Floats, totals: Parabolas, residuals: Floats, penalty: float, damping: float
) -> None:
    """Eq. 64 to 68. All that is kept of a rating is one of the `residuals`, φ."""

    def update(first: int, last: int) -> None:
        work = np.zeros((4, others.shape[1]), others.dtype)
        _update_parabolas(
            first, last, rows.starts, rows.columns, rows.values, others, *totals, residuals,
            penalty, damping, work,
        )  # fmt: skip

    run_blocks(update, balanced_bounds(rows.starts))


@kernel
def _pass_parabolas(
    first: int, last: int, starts: Integers, columns: Integers, values: Floats, others: Floats,
    curvatures: Floats, slopes: Floats, sent_curvatures: Floats, sent_slopes: Floats,
    penalty: float, damping: float, work: Floats,
) -> None:  # fmt: skip
    width = others.shape[1]
    own_spreads, own_parts, curvature_sums, slope_sums = 0, width, 2 * width, 3 * width
    zero, one, ridge = filled(work, 0), filled(work, 1), filled(work, penalty)
    kept, renewed = filled(work, damping), filled(work, 1 - damping)
    for row in range(first, last):
        for entry in range(starts[row], starts[row + 1]):
            other = columns[np.uint64(entry)] * width
            spreads = parts = zero
            for left in range(0, width, LANES):
                here, sent = row * width + left, entry * width + left
                factor = load(others, other + left)
                curvature = at_least(load(curvatures, here) - load(sent_curvatures, sent), zero)
                lever = factor / (curvature + ridge)
                spread, part = lever * factor, lever * (load(slopes, here) - load(sent_slopes, sent))
                store(work, own_spreads + left, spread)
                store(work, own_parts + left, part)
                spreads += spread
                parts += part
            noise = filled(work, total(spreads)) + one  # 1 + χ
            miss = filled(work, values[np.uint64(entry)] - total(parts))  # y − Δ
            for left in range(0, width, LANES):
                sent, factor = entry * width + left, load(others, other + left)
                weight = renewed * factor / at_least(noise - load(work, own_spreads + left), one)
                curvature = kept * load(sent_curvatures, sent) + weight * factor
                slope = kept * load(sent_slopes, sent) + weight * (miss + load(work, own_parts + left))
                store(sent_curvatures, sent, curvature)
                store(sent_slopes, sent, slope)
                store(work, curvature_sums + left, load(work, curvature_sums + left) + curvature)
                store(work, slope_sums + left, load(work, slope_sums + left) + slope)
        for left in range(0, width, LANES):
            store(curvatures, row * width + left, load(work, curvature_sums + left))
            store(slopes, row * width + left, load(work, slope_sums + left))
            store(work, curvature_sums + left, zero)
            store(work, slope_sums + left, zero)


@kernel
def _update_parabolas(
    first: int, last: int, starts: Integers, columns: Integers, values: Floats, others: Floats,
    curvatures: Floats, slopes: Floats, residuals: Floats, penalty: float, damping: float, work: Floats,
) -> None:  # fmt: skip
    width = others.shape[1]
    variances, means, curvature_sums, pulls = 0, width, 2 * width, 3 * width
    zero, kept, renewed = filled(work, 0), filled(work, damping), filled(work, 1 - damping)
    for row in range(first, last):
        for left in range(0, width, LANES):
            variance = filled(work, 1) / (load(curvatures, row * width + left) + filled(work, penalty))
            store(work, variances + left, variance)
            store(work, means + left, variance * load(slopes, row * width + left))
            store(work, curvature_sums + left, zero)
            store(work, pulls + left, zero)
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            other = columns[entry] * width
            spreads = parts = zero
            for left in range(0, width, LANES):
                factor = load(others, other + left)
                spreads += factor * factor * load(work, variances + left)
                parts += factor * load(work, means + left)
            spread = total(spreads)  # χ
            weight = 1 / (1 + spread)
            residuals[entry] = weight * (values[entry] - total(parts) + residuals[entry] * spread)
            for left in range(0, width, LANES):
                factor = load(others, other + left)
                curvature = filled(work, weight) * factor * factor
                store(work, curvature_sums + left, load(work, curvature_sums + left) + curvature)
                store(work, pulls + left, load(work, pulls + left) + filled(work, residuals[entry]) * factor)
        for left in range(0, width, LANES):
            here, curvature = row * width + left, load(work, curvature_sums + left)
            slope = load(work, pulls + left) + load(work, means + left) * curvature
            store(curvatures, here, kept * load(curvatures, here) + renewed * curvature)
            store(slopes, here, kept * load(slopes, here) + renewed * slope)
