"""OptSpace (Keshavan, Montanari and Oh 2009 and 2010): trim, project, and descend on Grassmann manifolds.

    F(X, Y) = min over S of  ½·Σ (X·S·Yᵀ − y)² + λ·‖S‖_*    for orthonormal X and Y

The papers have λ = 0, which overfits real ratings. With the nuclear norm, λ means what it does for ALS. A
sweep bounds that norm by a quadratic that touches it at the present S, and takes one step along a geodesic.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..arrays import Floats
from ..kernels.algebra.dense import cross, transform
from ..kernels.algebra.sparse import multiply
from ..rank_detection.trimmed import Svd, gap_rank, top_svd, trim
from .base import FitProblem, Solution, Sweep
from .options import OptspaceOptions
from .parts.grassmann import coherence_term, geodesic, tangent
from .parts.objective import curvatures, entries_of, error_gradients, errors_of, relative_change

# A column's strength counts as at least this share of the ratings' own, so that a dead one can come back.
_LEAST_STRENGTH = 1e-6
# Of a step in the line search. Each costs a solve for S.
_MOST_HALVINGS = 12
# S is solved for again at every step, starting from the last, so a rough answer will do.
_CORE_TOLERANCE = 1e-2
# Of conjugate gradient, each a pass over the ratings. It bounds the time where S is ill conditioned.
_MOST_CORE_STEPS = 50


class _Point(NamedTuple):
    left: Floats  # X
    core: Floats  # S
    right: Floats  # Y
    errors: Floats


class Optspace:
    def __init__(self, problem: FitProblem, options: OptspaceOptions) -> None:
        self._problem, self._options, self._ratings = problem, options, problem.residuals
        ratings = self._ratings
        self._completion = ratings.shape[0] * ratings.shape[1] / len(ratings)
        self._floor = _LEAST_STRENGTH * (float(np.linalg.norm(ratings.values)) or 1) * self._completion**0.5
        left, values, right = self._start()
        self._point = self._diagonalise(self._best_core(left, np.diag(values), right, self._weights(values)))

    def sweep(self) -> Sweep:
        here = self._point
        weights = self._weights(np.diag(here.core))
        before = after = self._cost(here, weights)
        path = self._descent()
        for halvings in range(_MOST_HALVINGS):
            left, right = path(0.5**halvings)
            there = self._best_core(left, here.core, right, weights)
            if (cost := self._cost(there, weights)) <= before:
                self._point, after = self._diagonalise(there), cost
                break
        return Sweep(float(np.sqrt(np.mean(self._point.errors**2))), relative_change(before, after))

    def solution(self) -> Solution:
        roots = np.sqrt(np.diag(self._point.core))
        return Solution(self._point.left * roots, self._point.right * roots, self._problem.baseline)

    def _start(self) -> Svd:
        """The earlier solution, or else the projection of the trimmed ratings."""
        rank, earlier, by_gap = self._problem.rank, self._problem.earlier, self._options.rank_from_gap
        if earlier is not None and (earlier.rank >= rank or by_gap):
            (left, one), (right, other) = (
                np.linalg.qr(side.astype(float)) for side in (earlier.users, earlier.items)
            )
            left_turn, values, right_turn = np.linalg.svd(one @ other.T)
            return Svd(left @ left_turn[:, :rank], values[:rank], right @ right_turn[:rank].T)
        left, values, right = top_svd(trim(self._ratings), rank + by_gap)
        rank = min(rank, gap_rank(values)) if by_gap else rank
        return Svd(left[:, :rank], values[:rank] * self._completion, right[:, :rank])

    def _weights(self, strengths: Floats) -> Floats:
        """λ·‖S‖_* ≤ ½·Σ weights·S² + ½·λ·Σ strengths, with equality at S = diag(strengths)."""
        halves: Floats = self._problem.regularization / 2 / np.maximum(strengths, self._floor)
        return halves + halves[:, np.newaxis]

    def _cost(self, point: _Point, weights: Floats) -> float:
        penalty = np.vdot(weights, point.core**2) + self._problem.regularization * np.trace(self._point.core)
        coherence = self._coherence(point.left)[0] + self._coherence(point.right)[0]
        return float(point.errors @ point.errors + penalty) / 2 + coherence

    def _coherence(self, basis: Floats) -> tuple[float, Floats]:
        weight = self._options.coherence_penalty * len(self._ratings)
        return coherence_term(basis, weight, self._options.coherence_limit)

    def _descent(self) -> Callable[[float], tuple[Floats, Floats]]:
        """The geodesic down the gradient (2009, eq. 29 and 30), on which the cost is about least at 1."""
        left, core, right, errors = self._point
        ratings, penalty, strengths = self._ratings, self._problem.regularization, np.diag(core)
        users, items = left * strengths, right * strengths
        slope, moves = 0.0, []
        for basis, pull, curvature in zip(
            (left, right),
            error_gradients(ratings, errors, users, items),
            curvatures(ratings, users, items),
            strict=True,
        ):
            gradient = move = tangent(basis, pull + self._coherence(basis)[1])
            if self._options.precondition:
                move = tangent(basis, gradient / (curvature + penalty * strengths + self._floor**2))
            slope += float(np.vdot(gradient, move))
            moves.append(move)
        effect = entries_of(ratings, moves[0], items) + entries_of(ratings, users, moves[1])
        bend = float(effect @ effect) + penalty * sum(float(np.sum(move**2 * strengths)) for move in moves)
        length = slope / bend if bend > 0 else 0.0
        lefts, rights = geodesic(left, -length * moves[0]), geodesic(right, -length * moves[1])
        return lambda time: (lefts(time), rights(time))

    def _best_core(self, left: Floats, guess: Floats, right: Floats, weights: Floats) -> _Point:
        """Solve for S by conjugate gradients. Its normal matrix, with rank⁴ entries, is never formed."""
        ratings, shape = self._ratings, guess.shape

        def project(values: Floats) -> Floats:
            return cross(left, multiply(ratings.pattern.by_user(values), right))

        def normal(flat: Floats) -> Floats:
            core = flat.reshape(shape)
            return (project(entries_of(ratings, transform(left, core), right)) + weights * core).ravel()

        errors = errors_of(ratings, transform(left, guess), right)
        if not guess.size:
            return _Point(left, guess, right, errors)
        seen = np.outer(ratings.pattern.user_counts @ left**2, ratings.pattern.item_counts @ right**2)
        diagonal = (seen / len(ratings) + weights).ravel() + _LEAST_STRENGTH / self._completion
        size = (guess.size, guess.size)
        correction, _ = cg(
            LinearOperator(size, normal, dtype=float),
            (project(errors) + weights * guess).ravel(),
            rtol=_CORE_TOLERANCE,
            maxiter=_MOST_CORE_STEPS,
            M=LinearOperator(size, lambda flat: flat / diagonal, dtype=float),
        )
        core = guess - correction.reshape(shape)
        return _Point(left, core, right, errors_of(ratings, transform(left, core), right))

    @staticmethod
    def _diagonalise(point: _Point) -> _Point:
        """The same matrix, in the bases that make S diagonal."""
        left, values, right = np.linalg.svd(point.core)
        return _Point(
            transform(point.left, left), np.diag(values), transform(point.right, right.T), point.errors
        )
