"""The loop around a message-passing iteration, which has no objective that must fall and may diverge."""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from ...arrays import Floats
from ...errors import FitError
from ...kernels.algebra.sparse import paired_dots
from ..base import FitProblem, Solution, Sweep
from ..options import DampedOptions
from .start import warm_start

# Below this λ a row with fewer ratings than columns loses all its digits when one of them is taken out.
_LEAST_PENALTY = 1e-6
# Added at each restart. A smaller rise takes more restarts, and a larger one slows the sweeps.
_MORE_DAMPING = 0.2
# As a multiple of the error of predicting zero. Past it the messages have diverged.
_HOPELESS = 1e4
# A smaller multiple, which counts as divergence only if it lasts.
_POOR = 1.5
# For this many sweeps in a row, since the error may rise before it falls.
_PATIENCE = 25
# Ratings without noise leave no error to measure the movement against.
_LEAST_ERROR = 1e-3
# The error is steady once its mean over this many sweeps equals its mean over as many before them.
_STEADY_SWEEPS = 20


class Damped(ABC):
    """If it diverges, it starts again with more damping.

    It settles when the predictions stop moving, or else when their error is steady: the messages of a column
    that fits only noise may wander for ever (Okajima and Kabashima 2021, section 2.4).
    """

    most_damping = 0.9
    _poor_sweeps: int

    def __init__(self, problem: FitProblem, options: DampedOptions) -> None:
        self.problem, self.damping = problem, options.damping
        self.penalty = max(problem.regularization, _LEAST_PENALTY)
        self.size = max(_rms(problem.residuals.values), _LEAST_ERROR)
        start = warm_start(problem)
        self._start = start.users, start.items
        self._restart()

    @abstractmethod
    def begin(self, users: Floats, items: Floats) -> None:
        """Set the messages to stand for these factors."""

    @abstractmethod
    def advance(self) -> tuple[Floats, Floats]:
        """Update the users and then the items, and give their factors."""

    def sweep(self) -> Sweep:
        previous, values = self._predicted, self.problem.residuals.values
        with np.errstate(all="ignore"):
            self._adopt(*self.advance())
            error = _rms(values - self._predicted)
        self._poor_sweeps = self._poor_sweeps + 1 if error > _POOR * self.size else 0
        if error < _HOPELESS * self.size and self._poor_sweeps < _PATIENCE:
            self._errors.append(error)
            movement = _rms(self._predicted - previous) / (1 - self.damping)
            return Sweep(error, min(movement, self._drift()) / max(error, _LEAST_ERROR))
        if self.damping >= self.most_damping:
            raise FitError(
                f"The messages diverged, even with `damping` at {self.damping:g}. "
                "Raise `regularization`, lower `rank`, or use als, which cannot diverge."
            )
        self.damping = min(round(self.damping + _MORE_DAMPING, 6), self.most_damping)
        self._restart()
        return Sweep(_rms(values - self._predicted), np.inf)

    def solution(self) -> Solution:
        return Solution(self._users, self._items, self.problem.baseline)

    def _drift(self) -> float:
        if len(self._errors) < 2 * _STEADY_SWEEPS:
            return np.inf
        earlier, later = np.reshape(self._errors, (2, -1)).mean(axis=1)
        return float(abs(later - earlier))

    def _restart(self) -> None:
        self._poor_sweeps = 0
        self._errors: deque[float] = deque(maxlen=2 * _STEADY_SWEEPS)
        self.begin(*self._start)
        self._adopt(*self._start)

    def _adopt(self, users: Floats, items: Floats) -> None:
        self._users, self._items = np.array(users), np.array(items)
        ratings = self.problem.residuals
        self._predicted = paired_dots(self._users, self._items, ratings.users, ratings.items)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=np.float64))))
