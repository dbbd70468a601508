"""Gaussian belief propagation and ALS-MP, and their approximate forms (Okajima and Kabashima 2021).

As in ALS each row is a ridge regression. But it regresses on cavity vectors: what each row of the other side
would be without the one rating that they share, so that no rating confirms itself. GaBP also trusts a large
rating less while the other side is unsure (eq. 19 to 22). ALS-MP does not (eq. 40 and 41).
"""

import numpy as np

from ..arrays import Floats
from ..kernels.sweeps.beliefs import Beliefs, pass_messages, update_beliefs
from ..kernels.vector import padded
from .base import FitProblem
from .options import DampedOptions
from .parts.damped import Damped
from .parts.memory import require_memory


class Gabp(Damped):
    """O(ratings × rank) memory. Damping mixes in the messages of the sweep before (eq. 27 and 28)."""

    name, cautious = "gabp", True
    # An even mix of two sweeps is the smoothest.
    most_damping = 0.5

    def __init__(self, problem: FitProblem, options: DampedOptions) -> None:
        ratings = problem.residuals
        shape = len(ratings), problem.rank + 1
        require_memory(3 * 4 * shape[0] * shape[1], self.name, f"approx-{self.name}")
        self._sides = (
            (ratings.by_user(np.float64), np.arange(len(ratings), dtype=np.int32)),
            (ratings.by_item(np.float64), ratings.pattern.item_order),
        )
        # The last two messages to the side whose turn it is, and the last one from it.
        self._newer, self._older, self._sent = (np.empty(shape, np.float32) for _ in range(3))
        super().__init__(problem, options)

    def begin(self, users: Floats, items: Floats) -> None:
        ratings = self.problem.residuals
        for messages, factors, rows in (
            (self._newer, items, ratings.items),
            (self._sent, users, ratings.users),
        ):
            np.take(np.pad(factors.astype(np.float32), ((0, 0), (0, 1))), rows, 0, messages, "clip")
            messages[:, -1] = ratings.values
        self._older[:] = self._newer

    def advance(self) -> tuple[Floats, Floats]:
        means = []
        for rows, places in self._sides:
            means.append(
                pass_messages(
                    rows, places, self._newer, self._older, self.penalty, self.damping, self.cautious
                )
            )
            self._newer, self._older, self._sent = self._older, self._sent, self._newer
        return means[0], means[1]


class AlsMp(Gabp):
    name, cautious = "als-mp", False


class ApproxGabp(Damped):
    """O(rows × rank²) memory. Damping keeps a running mean of each row's sums."""

    name, cautious = "approx-gabp", True

    def __init__(self, problem: FitProblem, options: DampedOptions) -> None:
        ratings, rank = problem.residuals, problem.rank
        require_memory(8 * sum(ratings.shape) * (rank + 1) * (padded(rank + 1) + rank), self.name, "acbmf")
        self._rows = ratings.by_user(np.float64), ratings.by_item(np.float64)
        self._beliefs: list[Beliefs] = []
        super().__init__(problem, options)

    def begin(self, users: Floats, items: Floats) -> None:
        self._beliefs.clear()
        self._beliefs += Beliefs.certain(users), Beliefs.certain(items)
        self._has_sums = False

    def advance(self) -> tuple[Floats, Floats]:
        users, items = self._beliefs
        damping = self.damping if self._has_sums else 0.0
        update_beliefs(self._rows[0], users, items, self.penalty, damping, self.cautious)
        update_beliefs(self._rows[1], items, users, self.penalty, damping, self.cautious)
        self._has_sums = True
        return users.means[:, : self.problem.rank], items.means[:, : self.problem.rank]


class ApproxAlsMp(ApproxGabp):
    name, cautious = "approx-als-mp", False
