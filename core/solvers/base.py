"""What every algorithm takes and gives, and the loop that runs one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..data.biases import Biases
from ..data.dataset import Dataset
from ..data.matrix import Entries, Matrix, mean_of, mean_square
from ..data.ratings import RatingMatrix, collect
from ..errors import FitError
from ..kernels.algebra.sparse import paired_dots
from ..rank_detection.bethe import Spectrum
from .options import Options
from .prior import TastePrior


@dataclass(frozen=True)
class Solution:
    """value ≈ users·itemsᵀ + biases. A solver that learns no prior of its own leaves `prior` out."""

    users: Floats
    items: Floats
    biases: Biases
    prior: TastePrior | None = None

    @property
    def rank(self) -> int:
        return int(self.users.shape[1])

    def at(self, ratings: RatingMatrix | Entries) -> Floats:
        """The prediction for each entry."""
        return paired_dots(self.users, self.items, ratings.users, ratings.items) + self.biases.at(ratings)


@dataclass(frozen=True)
class FitProblem:
    """Ratings of unit spread, with λ in the same units. Some users and items may have no rating.

    With `biases` the ratings are centred and `baseline` holds their shrunken biases. Without, nothing is
    removed and `baseline` is zero. A solver of the plain U·Vᵀ fits `residuals` and returns `baseline`.
    """

    dataset: Dataset
    baseline: Biases
    biases: bool
    spectrum: Spectrum
    rank: int = 0
    regularization: float = 0.0
    seed: int = 0
    folds_in: bool = True  # whether its model will, which takes a solver that learns a prior some more sweeps
    # The same solver's answer to nearly the same problem, which it may start from.
    earlier: Solution | None = field(default=None, repr=False)

    @property
    def ratings(self) -> Matrix:
        return self.dataset.ratings

    @cached_property
    def residuals(self) -> RatingMatrix:
        """In this process, so only `als` and `bayes`, which do without them, can leave it."""
        return collect(self.ratings.recompute(self.baseline.residuals))

    @property
    def has_level(self) -> bool:
        """Whether the factors must spend a column on the ratings' mean, which the spectrum does not see."""
        if self.biases:
            return False
        mean = mean_of(self.ratings)
        return mean**2 > mean_square(self.ratings, about=mean) / 16


def as_vectors(factors: Floats, bias: Floats, biases: bool) -> Floats:
    """A row's vector: its factors, then its bias if there are `biases`."""
    return np.column_stack((factors, bias.astype(factors.dtype))) if biases else factors


def as_regressors(vectors: Floats, biases: bool) -> tuple[Floats, Floats | None]:
    """One side's vectors as the other sees them: a 1 for its own bias to meet, and an offset."""
    if not biases:
        return vectors, None
    regressors = vectors.copy()
    regressors[:, -1] = 1
    return regressors, vectors[:, -1]


@dataclass(frozen=True)
class Sweep:
    train_rmse: float
    change: float  # how far from settled, in the solver's own measure; it stops below `tolerance`


class Solver(Protocol):
    """Built from a FitProblem and the algorithm's Options. It raises FitError if it cannot go on."""

    def sweep(self) -> Sweep: ...

    def solution(self) -> Solution: ...


@dataclass(frozen=True)
class Run:
    solution: Solution
    train_rmse: list[float]
    converged: bool


def run(solver: Solver, options: Options, progress: Callable[[float], None] = lambda _: None) -> Run:
    """Sweep until the solver settles. `progress` hears the share that is done, and may raise to cancel."""
    trace: list[float] = []
    converged = False
    done = 0.0
    while len(trace) < options.max_sweeps and not converged:
        sweep = solver.sweep()
        if not np.isfinite(sweep.train_rmse):
            raise _divergence_error(len(trace) + 1)
        trace.append(sweep.train_rmse)
        converged = sweep.change < options.tolerance
        nearness = options.tolerance / sweep.change if sweep.change > options.tolerance else float(converged)
        done = max(done, len(trace) / options.max_sweeps, nearness)
        progress(done)
    solution = solver.solution()
    parts = solution.users, solution.items, solution.biases.users, solution.biases.items
    if not all(np.isfinite(part).all() for part in parts):
        raise _divergence_error(len(trace))
    return Run(solution, trace, converged)


def _divergence_error(sweep: int) -> FitError:
    return FitError(f"The fit diverged at sweep {sweep}. Raise `regularization` or lower `rank`.")
