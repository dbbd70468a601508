"""Alternating least squares (Noguchi and Kabashima 2019, eq. 7 and 8), with biases.

It minimises Σ (y − u·v − a − b)² + λ·(‖U‖² + ‖V‖²) + shrinkage·(‖a‖² + ‖b‖²). With one side fixed, each
row of the other is a ridge regression, which is solved exactly, or at a high rank by conjugate gradient.
"""

from dataclasses import replace

import numpy as np

from ..data.matrix import ITEMS, USERS
from ..data.products import improve, regress
from .base import FitProblem, Solution, Sweep, as_regressors, as_vectors
from .options import Options
from .parts.start import warm_start

# Single precision cannot resolve a smaller penalty beside a Gram matrix of ratings with unit spread.
_LEAST_SINGLE_PENALTY = 1e-3
# Keeps a row with too few ratings solvable when λ is 0.
_LEAST_PENALTY = 1e-10
# From this rank on conjugate gradient is quicker than an exact solve.
_ITERATIVE_RANK = 32
# It takes few steps, so it needs the biases and a λ this large to keep the rows well conditioned.
_LEAST_ITERATIVE_PENALTY = 1.0


class Als:
    def __init__(self, problem: FitProblem, options: Options) -> None:
        self._problem = problem
        penalty = max(problem.regularization, _LEAST_PENALTY)
        dtype = np.float32 if penalty >= _LEAST_SINGLE_PENALTY else np.float64
        self._is_iterative = (
            problem.biases and problem.rank >= _ITERATIVE_RANK and penalty >= _LEAST_ITERATIVE_PENALTY
        )
        self._rows = [problem.ratings.rows(side, dtype) for side in (USERS, ITEMS)]
        start, baseline, size = warm_start(problem), problem.baseline, problem.rank + problem.biases
        self._vectors = [
            as_vectors(factors.astype(dtype), bias, problem.biases)
            for factors, bias in ((start.users, start.biases.users), (start.items, start.biases.items))
        ]
        self._penalties = [
            np.append(np.full(problem.rank, penalty), shrinkage)[:size]
            for shrinkage in (baseline.user_shrinkage, baseline.item_shrinkage)
        ]
        self._objective = np.inf

    def sweep(self) -> Sweep:
        self._half_sweep(USERS, ITEMS, errors=False)
        error = self._half_sweep(ITEMS, USERS, errors=True)
        penalties = sum(
            np.einsum("ij,ij->i", vectors, vectors * penalties.astype(vectors.dtype)).sum(dtype=np.float64)
            for vectors, penalties in zip(self._vectors, self._penalties, strict=True)
        )
        previous, self._objective = self._objective, error + float(penalties)
        change = abs(previous - self._objective) / self._objective if self._objective else 0.0
        return Sweep(np.sqrt(error / len(self._problem.ratings)), change)

    def solution(self) -> Solution:
        (users, items), rank, biases = self._vectors, self._problem.rank, self._problem.baseline
        if self._problem.biases:
            biases = replace(biases, users=users[:, rank], items=items[:, rank])
        return Solution(users[:, :rank], items[:, :rank], biases)

    def _half_sweep(self, side: int, other: int, errors: bool) -> float:
        """Renew one side's vectors. Returns the squared error that they leave, if `errors` are asked for."""
        rows, penalties, ratings = self._rows[side], self._penalties[side], self._problem.ratings
        regressors, offsets = as_regressors(self._vectors[other], self._problem.biases)
        if self._is_iterative:
            shares = (ratings.counts[other] / len(ratings)).astype(regressors.dtype)
            mean_squares = np.einsum("i,ij->j", shares, np.square(regressors))
            fitted = improve(
                rows, regressors, penalties, mean_squares, offsets=offsets, previous=self._vectors[side]
            )
        else:
            fitted = regress(rows, regressors, np.diag(penalties), offsets=offsets, errors=errors)
        self._vectors[side] = fitted.means
        return float(fitted.squared_errors.sum())
