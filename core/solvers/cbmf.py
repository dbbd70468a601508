"""Cavity-based matrix factorisation and its approximate form (Noguchi and Kabashima 2019).

Both have ALS's objective and fixed points. Where ALS solves each row's regression, they take one step of
belief propagation among the row's entries, in O(rank) time a rating. The equations are taken in their printed
order with the freshest values, and are damped, since they overflow otherwise.
"""

from abc import abstractmethod

import numpy as np

from ..arrays import Floats
from ..kernels.algebra.dense import exact_gram
from ..kernels.algebra.small import pad_rows
from ..kernels.sweeps.cavity import Parabolas, pass_parabolas, update_parabolas
from ..kernels.vector import padded
from ..progress import checkpoint
from .base import FitProblem
from .options import AcbmfOptions, DampedOptions
from .parts.damped import Damped
from .parts.memory import require_memory

# With a smaller λ the ratings may be fitted more closely than single precision can tell.
_LEAST_SINGLE_PENALTY = 1e-3
# A start counts as this many times surer than its ratings could make it, so that the first steps are short.
_FIRST_CONFIDENCE = 5.0


class _Cavity(Damped):
    def __init__(self, problem: FitProblem, options: DampedOptions) -> None:
        dtype = _precision(problem)
        self._rows = problem.residuals.by_user(dtype), problem.residuals.by_item(dtype)
        super().__init__(problem, options)

    @abstractmethod
    def update(self, side: int) -> None:
        """Renew the totals of the users (0) or the items (1)."""

    def begin(self, users: Floats, items: Floats) -> None:
        rank, dtype = self.problem.rank, _precision(self.problem)
        # The method takes columns to be unrelated, and a turn to their principal axes changes no prediction.
        axes = np.linalg.eigh(exact_gram(users) + exact_gram(items)).eigenvectors
        self._factors = [pad_rows(side @ axes, dtype) for side in (users, items)]
        self._totals = []
        for rows, own, others in zip(self._rows, self._factors, self._factors[::-1], strict=True):
            # The other side's squares as they are, or as they must become to fit the ratings.
            squares = np.maximum(np.mean(others**2, axis=0), self.size / np.sqrt(max(rank, 1)))
            curvatures = np.outer(_FIRST_CONFIDENCE * np.diff(rows.starts), squares).astype(dtype)
            self._totals.append(Parabolas(curvatures, own * (curvatures + self.penalty)))

    def advance(self) -> tuple[Floats, Floats]:
        for side, totals in enumerate(self._totals):
            self.update(side)
            self._factors[side] = totals.minima(self.penalty)
        return self._factors[0][:, : self.problem.rank], self._factors[1][:, : self.problem.rank]


class Cbmf(_Cavity):
    """Eq. 36 to 55, in O(ratings × rank) memory."""

    def __init__(self, problem: FitProblem, options: DampedOptions) -> None:
        itemsize = np.dtype(_precision(problem)).itemsize
        require_memory(4 * itemsize * len(problem.ratings) * padded(problem.rank), "cbmf", "acbmf")
        self._messages: list[Parabolas] = []
        super().__init__(problem, options)

    def begin(self, users: Floats, items: Floats) -> None:
        super().begin(users, items)
        self._messages.clear()
        for rows, totals in zip(self._rows, self._totals, strict=True):
            counts = np.diff(rows.starts)
            shares = (total / np.maximum(counts, 1).astype(total.dtype)[:, None] for total in totals)
            self._messages.append(Parabolas(*(np.repeat(share, counts, axis=0) for share in shares)))

    def update(self, side: int) -> None:
        rows, others = self._rows[side], self._factors[1 - side]
        pass_parabolas(rows, others, self._totals[side], self._messages[side], self.penalty, self.damping)


class Acbmf(_Cavity):
    """Eq. 64 to 74, in O(rows × rank + ratings) memory."""

    def __init__(self, problem: FitProblem, options: AcbmfOptions) -> None:
        self._inner_iterations = options.inner_iterations
        super().__init__(problem, options)

    def begin(self, users: Floats, items: Floats) -> None:
        super().begin(users, items)
        self._residuals = [np.zeros_like(rows.values) for rows in self._rows]

    def update(self, side: int) -> None:
        rows, others = self._rows[side], self._factors[1 - side]
        for _ in range(self._inner_iterations):
            checkpoint()
            update_parabolas(
                rows, others, self._totals[side], self._residuals[side], self.penalty, self.damping
            )


def _precision(problem: FitProblem) -> type[np.floating]:
    return np.float32 if problem.regularization >= _LEAST_SINGLE_PENALTY else np.float64
