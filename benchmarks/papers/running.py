"""Running one solver as its paper does: on the plain U·Vᵀ, with the rank, λ and the start given."""

from collections.abc import Callable

import numpy as np

from rankfill._core.arrays import Floats
from rankfill._core.data.biases import Biases
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.rank_detection.bethe import Spectrum
from rankfill._core.rank_detection.trimmed import top_svd, trim
from rankfill._core.solvers.base import FitProblem, Solution, Solver, run
from rankfill._core.solvers.options import Options
from rankfill._core.solvers.parts.objective import errors_of
from rankfill._core.solvers.registry import ALGORITHMS

Factors = tuple[Floats, Floats]


def pose(ratings: RatingMatrix, rank: int, penalty: float, start: Factors | None = None) -> FitProblem:
    zero = Biases.zero(ratings.shape)
    unused = Spectrum(None, np.empty(0), *(np.empty((side, 0)) for side in ratings.shape))
    earlier = None if start is None else Solution(*start, zero)
    return FitProblem(Dataset(ratings), zero, False, unused, rank, penalty, earlier=earlier)


def random_start(shape: tuple[int, int], rank: int, seed: int, stddev: float = 1.0) -> Factors:
    # A stream of its own: the bare seed would draw the planted factors again.
    rng = np.random.default_rng([seed, 1])
    return rng.normal(0, stddev, (shape[0], rank)), rng.normal(0, stddev, (shape[1], rank))


def svd_start(ratings: RatingMatrix, rank: int) -> Factors:
    """The projection of the trimmed ratings."""
    left, values, right = top_svd(trim(ratings), rank)
    roots = np.sqrt(values * ratings.shape[0] * ratings.shape[1] / len(ratings))
    return left * roots, right * roots


def build(algorithm: str, problem: FitProblem, **options) -> tuple[Solver, Options]:
    chosen = ALGORITHMS[algorithm].options(**options)
    return ALGORITHMS[algorithm].solver(problem, chosen), chosen


def solve(algorithm: str, problem: FitProblem, **options) -> Factors:
    """The solver stops by its own rule, which sees only the problem's ratings."""
    return factors_of(run(*build(algorithm, problem, **options)).solution)


def follow(
    algorithm: str, problem: FitProblem, score: Callable[..., float], sweeps: int, **options
) -> list[float]:
    """The score of U and V at the start, and after each of a fixed number of sweeps."""
    solver, _ = build(algorithm, problem, **options)
    scores = [score(*factors_of(solver.solution()))]
    for _ in range(sweeps):
        solver.sweep()
        scores.append(score(*factors_of(solver.solution())))
    return scores


def ratings_rmse(ratings: RatingMatrix, users: Floats, items: Floats) -> float:
    return float(np.sqrt(np.mean(errors_of(ratings, users, items) ** 2)))


def factors_of(solution: Solution) -> Factors:
    return solution.users, solution.items
