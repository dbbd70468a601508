"""The holdout fit: on most of the ratings, to be scored on the rest.

No held-out rating has a say in its solution, so the score flatters no choice. λ is chosen on an inner split.
The held-out ratings do judge the spare rank, but only the final fit follows their verdict.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..evaluation.splits import Split
from ..solvers.base import FitProblem, Solution, run
from ..solvers.options import Options
from ..solvers.registry import ALGORITHMS
from .hyperparameters import Hyperparameters, headroom_harms, search_regularization
from .request import FitRequest

_RELAXATION = 3.0  # times the tolerance: a quicker holdout fit, for a slightly worse score


@dataclass(frozen=True)
class HoldoutFit:
    hyperparameters: Hyperparameters  # for the final fit
    problem: FitProblem
    solution: Solution


def relaxed_options(request: FitRequest) -> Options:
    """The request's options, with a sampler allowed to stop sooner."""
    options = request.solver_options
    relaxation = _RELAXATION if ALGORITHMS[request.algorithm].learns_priors else 1
    return options.model_copy(update={"tolerance": options.tolerance * relaxation})


def fit_holdout(split: Split, request: FitRequest, progress: Callable[[float], None]) -> HoldoutFit:
    algorithm, options = ALGORITHMS[request.algorithm], relaxed_options(request)
    hyperparameters = Hyperparameters()
    problem = hyperparameters.pose(split.prepared, request)
    if not algorithm.learns_priors and request.regularization == "auto" and problem.rank:
        penalty, nearby = _tune(split.inner(), problem.rank, lambda: progress(0))
        hyperparameters = Hyperparameters(penalty)
        # Any other solver has to find its own way, or it would be ALS under another name.
        problem = replace(
            hyperparameters.pose(split.prepared, request), earlier=nearby if algorithm.name == "als" else None
        )
    solution = run(algorithm.solver(replace(problem, folds_in=False), options), options, progress).solution
    if (
        algorithm.learns_priors
        and request.rank == "auto"
        and headroom_harms(problem, solution, split.squared_errors)
    ):
        hyperparameters = Hyperparameters(headroom=False)
    return HoldoutFit(hyperparameters, problem, solution)


def _tune(inner: Split, rank: int, checkpoint: Callable[[], None]) -> tuple[float, Solution]:
    return search_regularization(replace(inner.prepared.problem, rank=rank), inner.squared_errors, checkpoint)
