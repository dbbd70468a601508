"""Stochastic gradient descent (Noguchi and Kabashima 2019, eq. 8 and 9).

A row's λ is shared among its ratings, so that a sweep descends the same objective as ALS. The rate halves
whenever a sweep stops paying, and a sweep that does harm is undone.
"""

import numpy as np

from ..arrays import Floats
from ..kernels.algebra.small import pad_rows
from ..kernels.sweeps.strata import Strata
from .base import FitProblem, Solution, Sweep
from .options import SgdOptions
from .parts.objective import errors_of, objective, relative_change
from .parts.start import warm_start


class Sgd:
    def __init__(self, problem: FitProblem, options: SgdOptions) -> None:
        self._problem, self._tolerance = problem, options.tolerance
        rng = np.random.default_rng(problem.seed)
        self._strata = Strata.of(*problem.residuals.entries(), problem.ratings.shape, rng)
        start = warm_start(problem)
        self._users: Floats = start.users.astype(np.float64)
        self._items: Floats = start.items.astype(np.float64)
        self._objective, self._error = self._score(self._users, self._items)
        # A step's effect on its own rating grows with the factors' squares, and those with the ratings.
        self._rate = options.learning_rate / (float(np.sqrt(np.mean(problem.residuals.values**2))) or 1.0)
        self._last_change = np.inf

    def sweep(self) -> Sweep:
        problem, rank = self._problem, self._problem.rank
        users, items = pad_rows(self._users), pad_rows(self._items)
        # To first order this is 1 − η·λ/count, but no λ can make it negative.
        user_decay, item_decay = (
            1 / (1 + self._rate * problem.regularization / np.maximum(counts, 1))
            for counts in problem.ratings.counts
        )
        self._strata.descend(users, items, user_decay, item_decay, self._rate)
        users, items = users[:, :rank], items[:, :rank]
        with np.errstate(all="ignore"):
            reached, error = self._score(users, items)
        change = relative_change(self._objective, reached) if np.isfinite(reached) else np.inf
        improved = reached <= self._objective
        if improved:
            self._users, self._items, self._objective, self._error = users, items, reached, error
        if not improved or change < self._tolerance:
            self._rate /= 2
        # One idle sweep may only mean that the rate is too high, so it takes two to have settled.
        previous, self._last_change = self._last_change, change
        return Sweep(self._error, max(previous, change))

    def solution(self) -> Solution:
        return Solution(self._users, self._items, self._problem.baseline)

    def _score(self, users: Floats, items: Floats) -> tuple[float, float]:
        errors = errors_of(self._problem.residuals, users, items)
        return objective(errors, users, items, self._problem.regularization), float(
            np.sqrt(np.mean(errors**2))
        )
