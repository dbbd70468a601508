"""Choosing the rank and λ, where the request leaves them open."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..solvers.als import Als
from ..solvers.base import FitProblem, Solution, run
from ..solvers.options import AlsOptions
from ..solvers.preparation import Prepared
from ..solvers.registry import ALGORITHMS
from .request import FitRequest

# The held-out squared errors of a solution.
Scorer = Callable[[Solution], Floats]

# In standard units, as every λ here is.
USUAL_REGULARIZATION = 8.0
_REGULARIZATION_RANGE = (1e-9, 1e4)  # wide enough for noise-free ratings and for pure noise
_SEARCH_OPTIONS = AlsOptions(max_sweeps=15, tolerance=5e-4)  # rough fits, since they are only compared
_LEAST_GAIN = 2e-4  # the search stops at a step that saves a smaller share of the error
_STEEP_GAIN = 0.2  # after a step that saves this share, the next is twice as long
_HEADROOM_RANGE = (4, 12)  # spare columns: more catch fainter tastes, and make each sweep slower
_RANK_STEP = 16  # the floats in the widest vector


@dataclass(frozen=True)
class Hyperparameters:
    """What the request left open. The defaults are for data too small to hold any out."""

    regularization: float = USUAL_REGULARIZATION  # for ALS, in standard units
    headroom: bool = True

    def pose(self, prepared: Prepared, request: FitRequest) -> FitProblem:
        problem, algorithm = prepared.problem, ALGORITHMS[request.algorithm]
        if request.rank != "auto":
            rank = request.rank
        elif algorithm.learns_priors and self.headroom:
            rank = rank_with_headroom(problem)
        else:
            rank = detected_rank(problem)
        if request.regularization != "auto":
            penalty = request.regularization / prepared.scale.spread
        else:
            penalty = self.regularization * algorithm.regularization_share
        return replace(problem, rank=min(rank, *problem.ratings.shape), regularization=penalty)


def detected_rank(problem: FitProblem) -> int:
    return max(problem.spectrum.rank + problem.has_level, 0 if problem.biases else 1)


def rank_with_headroom(problem: FitProblem) -> int:
    """Tastes too faint to detect one by one still add up, where there are the ratings to learn them."""
    headroom = int(np.clip(len(problem.ratings) / sum(problem.ratings.shape), *_HEADROOM_RANGE))
    # Ranks go 14, 30, 46: with the bias that nearly fills whole vectors, and the same ones on any processor.
    return math.ceil((detected_rank(problem) + headroom + 2) / _RANK_STEP) * _RANK_STEP - 2


def headroom_harms(problem: FitProblem, solution: Solution, score: Scorer) -> bool:
    """Whether the columns past the detected rank only fit noise, as they do if the rank is exactly that."""
    rank = detected_rank(problem)
    trimmed = Solution(solution.users[:, :rank], solution.items[:, :rank], solution.biases)
    gains = score(solution) - score(trimmed)
    return bool(gains.mean() > gains.std() / np.sqrt(len(gains)))


def search_regularization(
    problem: FitProblem, score: Scorer, checkpoint: Callable[[], None]
) -> tuple[float, Solution]:
    """The λ with the least held-out error, and the ALS solution near it.

    It walks by factors of two while the error falls, and ends at the vertex of a parabola in log λ. ALS
    stands in for every solver with a λ: it is the fastest, and they share its objective.
    """
    tried: dict[float, float] = {}

    def attempt(penalty: float, earlier: Solution | None) -> Solution:
        solver = Als(replace(problem, regularization=penalty, earlier=earlier), _SEARCH_OPTIONS)
        solution = run(solver, _SEARCH_OPTIONS, lambda _: checkpoint()).solution
        tried[penalty] = float(score(solution).mean())
        return solution

    best, solution = USUAL_REGULARIZATION, attempt(USUAL_REGULARIZATION, None)
    for direction in (2.0, 0.5):
        step = direction
        while _REGULARIZATION_RANGE[0] <= (penalty := best * step) <= _REGULARIZATION_RANGE[1]:
            # A column that a high λ has shrunk to nothing would never grow back, so it starts afresh.
            candidate = attempt(penalty, _living_columns(solution))
            if tried[penalty] >= (1 - _LEAST_GAIN) * tried[best]:
                break
            step = direction**2 if tried[penalty] < (1 - _STEEP_GAIN) * tried[best] else direction
            best, solution = penalty, candidate
        if best != USUAL_REGULARIZATION:
            break
    return _vertex(tried, best), solution


def _living_columns(solution: Solution) -> Solution | None:
    strengths = np.linalg.svd(solution.items.T @ solution.items, compute_uv=False) / len(solution.items)
    return solution if strengths.min(initial=1) > 1e-4 else None


def _vertex(tried: dict[float, float], best: float) -> float:
    penalties = sorted(tried)
    place = penalties.index(best)
    if not 0 < place < len(penalties) - 1:
        return best
    around = penalties[place - 1 : place + 2]
    curvature, slope, _ = np.polyfit(np.log(around), [tried[penalty] for penalty in around], 2)
    return float(np.exp(np.clip(-slope / (2 * curvature), *np.log(around[::2])))) if curvature > 0 else best
