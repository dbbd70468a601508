"""Noticing that a table has a low rank and no noise, and then completing it to the last digits.

Alternating least squares is tried at a few ranks. Its ridge is its own squared error, so it vanishes just
when there is an exact fit to be had.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from .methods.factors import affordable_rank, blocks_of, leading_directions, second_moments, weighted_sums

# In standard deviations. It lets through the rounding of single precision, and no real measurement.
_TOLERANCE = 1e-5
# It keeps the equations solvable for a row that has fewer cells than the rank.
_LEAST_RIDGE = 1e-13
# The ridge, as a multiple of the squared error. Less lets a thin table run into a wrong fit.
_RIDGE = 0.5
# With no more rows or columns than this, the gap in the singular values may mislead.
_SMALL = 20
# So such a table is also tried at each rank up to this.
_ALWAYS_TRIED = 3
# As a share of the columns. Beyond it few rows have cells enough to tell a true fit from a lucky one.
_HIGHEST_RANK = 2 / 3
# The known cells must set this many equations for each unknown of the loadings, for the same reason.
_EQUATIONS = 1.25
# A fit gives up once a sweep leaves more than this share of the squared error.
_STALLED = 0.97
# Even the slowest fit that does not stall is exact by then.
_MOST_SWEEPS = 2000
# Another factor is tried as long as the last one left less than this share of the squared error.
_PROMISING = 0.4
# A fit is first tried on rows that set this many equations for each unknown, which is quick to fail.
_FIRST_EQUATIONS = 6
# And on this many more.
_FIRST_ROWS = 100
# The squared error that sets the first sweep's ridge.
_FIRST_ERROR = 0.01
# A cell counts as determined if less than this share of its variance is left.
_DETERMINED = 1e-7


@dataclass(frozen=True)
class Exact:
    loadings: Floats  # a row for each column, for scores of unit variance
    offsets: Floats
    is_settled: Mask  # the columns that have cells enough to fix their loadings

    @property
    def rank(self) -> int:
        return int(self.loadings.shape[1])

    def predict(self, rows: Floats) -> Floats:
        """NaN where the row's known cells do not determine a cell, or do not fit."""
        rows = np.where(self.is_settled, rows, np.nan)
        is_known, centred = ~np.isnan(rows), np.nan_to_num(rows - self.offsets)
        moments = second_moments(self.loadings)
        grams = weighted_sums(is_known.astype(float), moments) + _LEAST_RIDGE * np.eye(self.rank)
        scores = np.linalg.solve(grams, (centred @ self.loadings)[..., None])[..., 0]
        estimates = scores @ self.loadings.T + self.offsets
        doubts = (
            _LEAST_RIDGE * np.linalg.inv(grams).reshape(len(rows), -1) @ moments.reshape(len(moments), -1).T
        )
        misfits = np.abs(estimates - rows) > 100 * _TOLERANCE * np.maximum(np.abs(rows), 1)
        is_sure = (np.abs(doubts) < _DETERMINED) & self.is_settled & ~misfits.any(axis=1, keepdims=True)
        return np.where(is_sure, estimates, np.nan)


def find_exact(table: Floats, estimates: Floats, zeros: Floats, rng: np.random.Generator) -> Exact | None:
    """`estimates` are a start for the unknown cells, and `zeros` says where each column's zero lies."""
    most = min(affordable_rank(table), int(_HIGHEST_RANK * table.shape[1]), len(table) - 1)
    if most < 1:
        return None
    filled, is_small = np.where(np.isnan(table), estimates, table), min(table.shape) <= _SMALL
    means = filled.mean(axis=0)
    directions = leading_directions(filled - means, most + 1, rng)
    sizes = np.linalg.norm(directions, axis=0) + _TOLERANCE
    likely = {int(np.argmax(sizes[:-1] / sizes[1:])) + 1, *range(1, min(_ALWAYS_TRIED, most) * is_small + 1)}
    last_error = np.inf
    for rank in [*sorted(likely), *range(max(likely) + 1, most + 1)]:
        # A product, such as a multiplication table, needs no offsets, and so is determined by fewer cells.
        if is_small and rank <= _ALWAYS_TRIED:
            fit, _ = _try(table, leading_directions(filled - zeros, rank, rng), zeros, learns_offsets=False)
            if fit:
                return fit
        fit, error = _try(table, directions[:, :rank], means, learns_offsets=True)
        if fit or (rank not in likely and error >= _PROMISING * last_error):
            return fit
        last_error = error
    return None


def _try(
    table: Floats, loadings: Floats, offsets: Floats, learns_offsets: bool
) -> tuple[Exact | None, float]:
    """The fit if it is exact, and its mean squared error."""
    is_known, rank = ~np.isnan(table), loadings.shape[1]
    counts, unknowns = is_known.sum(axis=1), (table.shape[1] - rank) * (rank + learns_offsets)
    equations = np.maximum(counts - rank, 0).cumsum()
    if equations[-1] <= unknowns * (_EQUATIONS if rank > 1 else 1):
        return None, np.inf
    enough = int(np.searchsorted(equations, _FIRST_EQUATIONS * unknowns)) + _FIRST_ROWS
    for rows in [table[:enough], table] if 2 * enough < len(table) else [table]:
        loadings, offsets, error = _alternate(rows, loadings, offsets, learns_offsets)
        if error > _TOLERANCE**2:
            return None, error
    return Exact(loadings, offsets, is_known[counts > rank].sum(axis=0) >= rank + learns_offsets), error


def _alternate(
    table: Floats, loadings: Floats, offsets: Floats, learns_offsets: bool
) -> tuple[Floats, Floats, float]:
    """Sweep until the error stops falling."""
    rank = loadings.shape[1]
    # A row with no more cells than the rank fits any loadings, and would only slow the others.
    table = table[(~np.isnan(table)).sum(axis=1) > rank]
    is_known, error = (~np.isnan(table)).astype(float), _FIRST_ERROR
    for sweep in range(_MOST_SWEEPS if len(table) > rank else 0):
        ridge = _RIDGE * error + _LEAST_RIDGE
        scores = _regress(is_known, np.nan_to_num(table - offsets), loadings, ridge)
        if learns_offsets:
            scores -= scores.mean(axis=0)
        scores = np.linalg.qr(scores)[0] * np.sqrt(len(table))
        if learns_offsets:
            solved = _regress(is_known.T, np.nan_to_num(table).T, np.c_[scores, np.ones(len(table))], ridge)
            loadings, offsets = solved[:, :-1], solved[:, -1]
        else:
            loadings = _regress(is_known.T, np.nan_to_num(table - offsets).T, scores, ridge)
        last, error = error, float(np.nanmean(np.square(scores @ loadings.T + offsets - table)))
        if sweep and error >= _STALLED * last:
            break
    return loadings, offsets, error


def _regress(is_known: Floats, targets: Floats, inputs: Floats, ridge: float) -> Floats:
    """For each row of `targets`, the coefficients of `inputs` on its known cells."""
    grams = np.zeros((len(targets), inputs.shape[1], inputs.shape[1])) + ridge * np.eye(inputs.shape[1])
    for block in blocks_of(inputs):
        grams += weighted_sums(is_known[:, block], second_moments(inputs[block]))
    return np.linalg.solve(grams, (targets @ inputs)[..., None])[..., 0]
