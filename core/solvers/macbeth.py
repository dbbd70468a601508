"""MaCBetH (Saade, Krzakala and Zdeborová 2015, section 2.1): L-BFGS from the Bethe Hessian's eigenvectors.

It minimises eq. 2, with ALS's ridge term for noisy ratings. SciPy's L-BFGS cannot be run a step at a time,
nor use the fact that along any line this objective is a quartic, whose least value is found exactly.
"""

from collections import deque

import numpy as np

from ..arrays import Floats
from .base import FitProblem, Solution, Sweep
from .options import Options
from .parts.objective import curvatures, entries_of, error_gradients, errors_of, objective, relative_change
from .parts.start import warm_start

# The memory of L-BFGS. Each step kept takes two copies of the factors.
_REMEMBERED_STEPS = 6
# Keeps a row with no ratings from dividing by zero when λ is 0.
_LEAST_CURVATURE = 1e-9
# A start may have one overlong row. Long steps fit the rest around it, and it then grows without end. So the
# first step is short, and no later one goes past the quasi-Newton step.
_FIRST_STEP_SHARE = 0.1


class Macbeth:
    def __init__(self, problem: FitProblem, options: Options) -> None:
        self._problem, self._ratings, self._penalty = problem, problem.residuals, problem.regularization
        start = warm_start(problem)
        self._factors = np.vstack((start.users, start.items), dtype=np.float64)
        self._errors = errors_of(self._ratings, *self._sides(self._factors))
        self._objective, self._gradient = self._evaluate()
        # Each step, how it turned the gradient, and their product.
        self._history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_REMEMBERED_STEPS)
        # One short step says little: L-BFGS often takes a few before a long one.
        self._changes: deque[float] = deque(maxlen=_REMEMBERED_STEPS)

    def sweep(self) -> Sweep:
        direction = self._direction()
        (users, items), (user_moves, item_moves) = self._sides(self._factors), self._sides(direction)
        linear = entries_of(self._ratings, user_moves, items) + entries_of(self._ratings, users, item_moves)
        quadratic = entries_of(self._ratings, user_moves, item_moves)
        bend = linear @ linear + 2 * self._errors @ quadratic + self._penalty * np.vdot(direction, direction)
        slope = np.vdot(self._gradient, direction)
        length = _least_point(np.array([quadratic @ quadratic / 2, linear @ quadratic, bend / 2, slope, 0]))
        length = min(length, 1) if self._changes else length * _FIRST_STEP_SHARE
        step = length * direction
        self._factors = self._factors + step
        self._errors += length * (linear + length * quadratic)

        before, gradient = self._objective, self._gradient
        self._objective, self._gradient = self._evaluate()
        turn = self._gradient - gradient
        if (product := float(np.vdot(step, turn))) > 0:
            self._history.append((step, turn, product))
        # The objective also levels off while a few rows run away, which only the unrated entries show.
        change = max(abs(before - self._objective), self._reach_of(step))
        self._changes.append(relative_change(self._objective + change, self._objective))
        return Sweep(float(np.sqrt(np.mean(self._errors**2))), max(self._changes))

    def solution(self) -> Solution:
        return Solution(*self._sides(self._factors), self._problem.baseline)

    def _sides(self, stacked: Floats) -> tuple[Floats, Floats]:
        return stacked[: self._ratings.shape[0]], stacked[self._ratings.shape[0] :]

    def _evaluate(self) -> tuple[float, Floats]:
        users, items = self._sides(self._factors)
        gradient = np.vstack(error_gradients(self._ratings, self._errors, users, items))
        return objective(self._errors, users, items, self._penalty), gradient + self._penalty * self._factors

    def _reach_of(self, step: Floats) -> float:
        """Half the mean square by which it moves all entries of U·Vᵀ, times the number of ratings."""
        (users, items), (user_moves, item_moves) = self._sides(self._factors), self._sides(step)
        left, right = np.hstack((user_moves, users)), np.hstack((items, item_moves))
        mean_square = float(np.vdot(left.T @ left, right.T @ right)) / (len(left) * len(right))
        return mean_square * len(self._ratings) / 2

    def _direction(self) -> Floats:
        """The two-loop recursion. It starts from a diagonal Hessian, since rows differ in their counts."""
        direction, weights = -self._gradient, []
        for step, turn, product in reversed(self._history):
            weights.append(np.vdot(step, direction) / product)
            direction -= weights[-1] * turn
        diagonal = np.vstack(curvatures(self._ratings, *self._sides(self._factors)))
        diagonal += max(self._penalty, _LEAST_CURVATURE)
        direction /= diagonal
        if self._history:
            # Sized by the curvature along the last step.
            _, turn, product = self._history[-1]
            direction *= product / np.vdot(turn, turn / diagonal)
        for (step, turn, product), weight in zip(self._history, reversed(weights), strict=True):
            direction += (weight - np.vdot(turn, direction) / product) * step
        return direction


def _least_point(polynomial: Floats) -> float:
    """Where a quartic that is 0 at 0 is least. Near the solution its highest terms are only rounding."""
    candidates = [0.0]
    if polynomial[2] > 0:
        candidates.append(-polynomial[3] / (2 * polynomial[2]))
    if polynomial[0] > np.finfo(float).eps * abs(polynomial[2]):
        candidates.extend(np.roots(np.polyder(polynomial)).real)
    return float(candidates[np.argmin(np.polyval(polynomial, candidates))])
