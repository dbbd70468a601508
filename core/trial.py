"""A fit on most of the ratings, judged on the rest. Nothing that it learns from has seen those."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from scipy import sparse

from rankfill._core import selection
from rankfill._core.arrays import Floats
from rankfill._core.matrix import Matrix, lottery
from rankfill._core.preparation import Prepared, prepare
from rankfill._core.ratings import RatingMatrix
from rankfill._core.request import FitRequest
from rankfill._core.solvers.base import Problem, Solution, run
from rankfill._core.solvers.catalog import ALGORITHMS
from rankfill._core.solvers.options import Options

FEWEST_RATINGS = 200
_HELD_OUT_SHARE = 0.1
_MOST_HELD_OUT = 200_000
_HASTE = 3.0


@dataclass(frozen=True)
class Split:
    train: Matrix
    held_out: RatingMatrix
    prepared: Prepared  # from `train` alone

    @classmethod
    def of(cls, ratings: Matrix, request: FitRequest, item_tags: sparse.csr_array | None) -> Self:
        share, seed = min(_HELD_OUT_SHARE, _MOST_HELD_OUT / len(ratings)), request.seed
        train = ratings.filter(lambda some: lottery(seed, some.users, some.items) >= share)
        held_out = ratings.filter(lambda some: lottery(seed, some.users, some.items) < share).collect()
        return cls(train, held_out, prepare(train, biases=request.biases, seed=seed, item_tags=item_tags))

    def squared_errors(self, solution: Solution) -> Floats:
        scale = self.prepared.scale
        return (
            scale.clip(scale.mean + scale.spread * solution.at(self.held_out)) - self.held_out.values
        ) ** 2


@dataclass(frozen=True)
class Choices:
    """What the request left open. The defaults are for data too small for a trial."""

    regularization: float = selection.USUAL_REGULARIZATION  # for ALS, in standard units
    headroom: bool = True

    def pose(self, prepared: Prepared, request: FitRequest) -> Problem:
        problem, algorithm = prepared.problem, ALGORITHMS[request.algorithm]
        if request.rank != "auto":
            rank = request.rank
        elif algorithm.learns_priors and self.headroom:
            rank = selection.rank_with_headroom(problem)
        else:
            rank = selection.detected_rank(problem)
        if request.regularization != "auto":
            penalty = request.regularization / prepared.scale.spread
        else:
            penalty = self.regularization * algorithm.regularization_share
        return replace(problem, rank=min(rank, *problem.ratings.shape), regularization=penalty)


@dataclass(frozen=True)
class Trial:
    choices: Choices
    problem: Problem
    solution: Solution


def hasty(request: FitRequest) -> Options:
    """The request's options, with a sampler allowed to stop sooner."""
    options = request.solver_options
    haste = _HASTE if ALGORITHMS[request.algorithm].learns_priors else 1
    return options.model_copy(update={"tolerance": options.tolerance * haste})


def run_trial(split: Split, request: FitRequest, progress: Callable[[float], None]) -> Trial:
    algorithm, options = ALGORITHMS[request.algorithm], hasty(request)
    choices = Choices()
    problem = choices.pose(split.prepared, request)
    if not algorithm.learns_priors and request.regularization == "auto" and problem.rank:
        penalty, nearby = selection.search_regularization(problem, split.squared_errors, lambda: progress(0))
        choices = Choices(penalty)
        # Any other solver has to find its own way, or it would be ALS under another name.
        problem = replace(
            choices.pose(split.prepared, request), earlier=nearby if algorithm.name == "als" else None
        )
    solution = run(algorithm.solver(problem, options), options, progress).solution
    if (
        algorithm.learns_priors
        and request.rank == "auto"
        and selection.headroom_harms(problem, solution, split.squared_errors)
    ):
        choices = Choices(headroom=False)
        problem = choices.pose(split.prepared, request)
        solution = run(algorithm.solver(problem, options), options, lambda _: progress(1)).solution
    return Trial(choices, problem, solution)
