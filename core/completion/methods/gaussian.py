"""The rows as draws from one multivariate normal, fitted by EM (Dempster, Laird and Rubin 1977).

A cell's estimate is then the best linear one from whatever else its row has. The covariance is drawn to a
diagonal, as if by `ridge` more rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import lapack

from ...arrays import Floats, Integers
from ...kernels.conditional import condition
from ...kernels.threads import fixed_bounds, run_blocks
from .base import Fold

# In rows for each column. It is where the search starts, and about right for columns that are mostly noise.
_FIRST_RIDGE = 2.0
# Each step of the search divides the ridge by this. The held-out error is flat over about such a factor.
_RIDGE_STEP = 3.0
# By then the ridge is too small to matter.
_MOST_STEPS = 12
# Each step starts from the last one's fit, so a few sweeps are enough.
_SWEEPS_PER_STEP = 3
# A step that leaves more than this share of the held-out squared error ends the search.
_NO_GAIN = 0.998
# It keeps the covariance invertible where a column is an exact sum of others.
_LEAST_VARIANCE = 1e-9


class Conditional(NamedTuple):
    filled: Floats
    log_density: Floats  # of each row's known cells, up to a term that is the same for every Gaussian
    variances: Floats
    scatter: Floats  # the sum of the rows' conditional covariances, in its lower triangle

    def moments(self) -> tuple[Floats, Floats]:
        """The expected sum of the rows, and of their outer products."""
        products = self.filled.T @ self.filled + self.scatter + np.tril(self.scatter, -1).T
        return self.filled.sum(axis=0), products


@dataclass(frozen=True)
class Gaussian:
    mean: Floats
    covariance: Floats
    ridge: float = 0.0

    @classmethod
    def standard(cls, width: int, ridge: float) -> Self:
        return cls(np.zeros(width), np.eye(width), ridge)

    @cached_property
    def _inverse(self) -> tuple[Floats, float]:
        """The precision, and the covariance's log determinant."""
        root = lapack.dpotrf(self.covariance, lower=True)[0]
        whitening = lapack.dtrtri(root, lower=True)[0]
        return np.ascontiguousarray(whitening.T @ whitening), 2 * np.log(root.diagonal()).sum()

    @property
    def correlations(self) -> Floats:
        spreads = np.sqrt(self.covariance.diagonal())
        return np.asarray(self.covariance / np.outer(spreads, spreads))

    def given(self, rows: Floats, *, with_spread: bool = False) -> Conditional:
        """Without `with_spread`, which doubles the work, the variances and the scatter are zero."""
        precision, log_determinant = self._inverse
        is_unknown = np.isnan(rows, order="C")
        centred = np.subtract(rows, self.mean, order="C")
        centred[is_unknown] = 0
        pulls = centred @ precision
        distances = np.einsum("ij,ij->i", centred, pulls)
        variances, costs, scatter = np.zeros(rows.shape), np.empty(len(rows)), np.zeros(precision.shape)
        condition(is_unknown, precision, pulls, with_spread, centred, variances, costs, scatter)
        centred += self.mean
        return Conditional(centred, -(distances + costs + log_determinant) / 2, variances, scatter)

    def predict(self, rows: Floats) -> Floats:
        return self.given(rows).filled

    def variances(self, rows: Floats) -> Floats:
        return self.given(rows, with_spread=True).variances

    def marginal(self, columns: Integers) -> "Gaussian":
        return Gaussian(self.mean[columns], self.covariance[np.ix_(columns, columns)])

    def refit(self, table: Floats, sweeps: int, ridge: float | None = None) -> "Gaussian":
        """EM, from this one."""
        fitted = self
        for _ in range(sweeps):
            fitted = fitted._sweep(table, self.ridge if ridge is None else ridge)
        return fitted

    def _sweep(self, table: Floats, ridge: float) -> "Gaussian":
        def moments(first: int, last: int) -> tuple[Floats, Floats]:
            return self.given(table[first:last], with_spread=True).moments()

        blocks = run_blocks(moments, fixed_bounds(len(table)))
        total, products = (np.sum(each, axis=0) for each in zip(*blocks, strict=True))
        mean = total / len(table)
        # A column that the others explain well is blurred less, which spares near-exact relations.
        prior = ridge / np.sqrt(self._inverse[0].diagonal())
        covariance = (products - np.outer(total, mean) + np.diag(prior)) / (len(table) + prior.mean())
        return Gaussian(mean, covariance + _LEAST_VARIANCE * np.eye(len(mean)), ridge)


def tune_gaussians(folds: list[Fold]) -> list[Gaussian]:
    """One for each fold, with the ridge that does best on their held-out cells."""
    width = folds[0].table.shape[1]
    ridge, least = _FIRST_RIDGE * width, np.inf
    best = [Gaussian.standard(width, ridge).refit(fold.table, _SWEEPS_PER_STEP) for fold in folds]
    for _ in range(_MOST_STEPS):
        tried = [
            last.refit(fold.table, _SWEEPS_PER_STEP, ridge) for last, fold in zip(best, folds, strict=True)
        ]
        error = sum(np.square(fold.errors(fit)).sum() for fit, fold in zip(tried, folds, strict=True))
        if error > _NO_GAIN * least:
            return tried if error < least else best
        best, least, ridge = tried, error, ridge / _RIDGE_STEP
    return best
