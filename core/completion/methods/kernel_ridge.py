"""Kernel ridge regression of each column on those that tell most about it: a weighted vote of like rows.

Holes among those columns are filled by the Gaussian, which is never shown the column to be predicted.
Otherwise the known rows would carry their own answer, and the unknown ones would not.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import lapack

from ...arrays import Floats, Integers
from ...kernels.threads import run_blocks
from .gaussian import Gaussian

# The columns that one is predicted from. More blur the distance between rows.
_INPUTS = 32
# The weight in that distance of the Gaussian's own estimate, where the inputs have 1 in all.
_ESTIMATE_WEIGHT = 0.3
# The work is cubic in the rows that are learned from.
_MOST_ROWS = 700
# The noise, as a share of the kernel's variance.
_RIDGE = 0.2
# The distance at which the kernel falls to 1/e, as a multiple of the usual one between rows.
_REACH = 1.1
# Added to the correlations' diagonal, so that near-duplicates share their importance and do not cancel.
_BLUR = 0.6


@dataclass(frozen=True)
class _Regression:
    columns: Integers  # the one to predict, and then its inputs
    gaussian: Gaussian
    weights: Floats
    points: Floats
    coefficients: Floats

    @classmethod
    def fit(cls, table: Floats, column: int, gaussian: Gaussian, importance: Floats) -> Self:
        inputs = np.argsort(-importance, kind="stable")
        columns = np.append(column, inputs[inputs != column][:_INPUTS])
        known = np.flatnonzero(~np.isnan(table[:, column]))
        rows = table[np.ix_(known[:: -(-len(known) // _MOST_ROWS)], columns)]
        gaussian, shares = gaussian.marginal(columns), importance[columns[1:]] + 1e-9
        weights = np.sqrt(np.append(_ESTIMATE_WEIGHT, shares / shares.sum()))
        points = _features(rows, gaussian)
        weights /= _REACH * np.sqrt(2 * points.var(axis=0) @ weights**2 + 1e-9)
        points = (points * weights).astype(np.float32)
        gram = _kernel(points, points)
        np.fill_diagonal(gram, 1 + _RIDGE)
        coefficients = lapack.sposv(gram.T, rows[:, 0], overwrite_a=True)[1]
        return cls(columns, gaussian, weights, points, coefficients)

    def predict(self, rows: Floats) -> Floats:
        # Rows that far away all get the column's mean, and single precision can square this.
        points = np.clip(_features(rows[:, self.columns], self.gaussian) * self.weights, -1e6, 1e6)
        return _kernel(points.astype(np.float32), self.points) @ self.coefficients


@dataclass(frozen=True)
class KernelRidge:
    regressions: list[_Regression]

    @classmethod
    def fit(cls, table: Floats, gaussian: Gaussian) -> Self:
        importances = np.abs(np.linalg.inv(gaussian.correlations + _BLUR * np.eye(table.shape[1])))
        columns = range(table.shape[1] + 1)
        return cls(run_blocks(lambda at, _: _Regression.fit(table, at, gaussian, importances[at]), columns))

    def predict(self, rows: Floats) -> Floats:
        estimates = np.zeros(rows.shape)
        for column, regression in enumerate(self.regressions):
            if (is_unknown := np.isnan(rows[:, column])).any():
                estimates[is_unknown, column] = regression.predict(rows[is_unknown])
        return estimates


def _features(rows: Floats, gaussian: Gaussian) -> Floats:
    blanked = rows.copy()
    blanked[:, 0] = np.nan
    return gaussian.predict(blanked)


def _kernel(left: Floats, right: Floats) -> Floats:
    """exp(−distance), in place since this is most of the work."""
    table: Floats = left @ (-2 * right.T)
    table += np.square(left).sum(axis=1)[:, None]
    table += np.square(right).sum(axis=1)
    np.sqrt(np.abs(table, out=table), out=table)
    return np.exp(np.negative(table, out=table), out=table)
