"""Alternating least squares (Noguchi and Kabashima 2019, eq. 7 and 8), with biases.

It minimises Σ (y − u·v − a − b)² + λ·(‖U‖² + ‖V‖²) + shrinkage·(‖a‖² + ‖b‖²). With one side fixed, each
row of the other is a ridge regression, which is solved exactly.
"""

import numpy as np

from rankfill._core.arrays import Floats
from rankfill._core.biases import Biases
from rankfill._core.matrix import ITEMS, USERS, Blocks
from rankfill._core.products import regress
from rankfill._core.ratings import Rows
from rankfill._core.solvers.base import Problem, Solution, Sweep
from rankfill._core.solvers.options import Options
from rankfill._core.solvers.start import warm_start

# Single precision cannot resolve a smaller penalty beside a Gram matrix of ratings with unit spread.
_LEAST_SINGLE_PENALTY = 1e-3
# Keeps a row with too few ratings solvable when λ is 0.
_LEAST_PENALTY = 1e-10


class Als:
    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem = problem
        self._penalty = max(problem.regularization, _LEAST_PENALTY)
        dtype = np.float32 if self._penalty >= _LEAST_SINGLE_PENALTY else np.float64
        self._by_user, self._by_item = problem.ratings.rows(USERS, dtype), problem.ratings.rows(ITEMS, dtype)
        start = warm_start(problem)
        self._users, self._items = start.users, start.items
        self._user_bias, self._item_bias = start.biases.users, start.biases.items
        self._objective = np.inf

    def sweep(self) -> Sweep:
        baseline = self._problem.baseline
        self._users, self._user_bias, _ = self._half_sweep(
            self._by_user, self._items, self._item_bias, baseline.user_shrinkage, errors=False
        )
        self._items, self._item_bias, error = self._half_sweep(
            self._by_item, self._users, self._user_bias, baseline.item_shrinkage, errors=True
        )
        penalties = self._penalty * (_squares(self._users) + _squares(self._items))
        penalties += baseline.user_shrinkage * _squares(self._user_bias)
        penalties += baseline.item_shrinkage * _squares(self._item_bias)
        previous, self._objective = self._objective, error + penalties
        change = abs(previous - self._objective) / self._objective if self._objective else 0.0
        return Sweep(np.sqrt(error / len(self._problem.ratings)), change)

    def solution(self) -> Solution:
        baseline = self._problem.baseline
        biases = Biases(self._user_bias, self._item_bias, baseline.user_shrinkage, baseline.item_shrinkage)
        return Solution(self._users, self._items, biases)

    def _half_sweep(
        self, rows: Blocks[Rows], others: Floats, their_bias: Floats, shrinkage: float, errors: bool
    ) -> tuple[Floats, Floats, float]:
        """The best factors and biases for one side, and if asked the squared error that they leave."""
        rank = self._problem.rank
        if not self._problem.biases:
            fitted = regress(rows, others, self._penalty * np.eye(rank), errors=errors)
            return fitted.means, np.zeros(len(fitted.means)), float(fitted.squared_errors.sum())
        regressors = np.column_stack((others, np.ones(len(others), others.dtype)))
        penalties = np.diag([*[self._penalty] * rank, shrinkage])
        fitted = regress(rows, regressors, penalties, offsets=their_bias, errors=errors)
        return fitted.means[:, :rank], fitted.means[:, rank], float(fitted.squared_errors.sum())


def _squares(array: Floats) -> float:
    return float(np.sum(np.square(array), dtype=np.float64))
