"""A fit on most of the ratings, judged on the rest. Nothing that it learns from has seen those."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from rankfill._core import selection
from rankfill._core.arrays import Floats
from rankfill._core.preparation import Prepared, prepare
from rankfill._core.ratings import RatingMatrix
from rankfill._core.request import FitRequest
from rankfill._core.solvers.base import Problem, Solution, run
from rankfill._core.solvers.catalog import ALGORITHMS

FEWEST_RATINGS = 200
_HELD_OUT_SHARE = 0.1
_MOST_HELD_OUT = 200_000
# A trial only has to measure and choose, so a sampler may stop sooner than for the model itself.
_TRIAL_TOLERANCE = 3.0


@dataclass(frozen=True)
class Split:
    train: RatingMatrix
    held_out: RatingMatrix
    prepared: Prepared  # from `train` alone

    @classmethod
    def of(cls, ratings: RatingMatrix, request: FitRequest, item_tags: sparse.csr_array | None) -> Self:
        held = np.zeros(len(ratings), np.bool_)
        count = min(round(_HELD_OUT_SHARE * len(ratings)), _MOST_HELD_OUT)
        held[np.random.default_rng(request.seed).choice(len(ratings), count, replace=False)] = True
        train = ratings.select(~held)
        return cls(
            train,
            ratings.select(held),
            prepare(train, biases=request.biases, seed=request.seed, item_tags=item_tags),
        )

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


def run_trial(split: Split, request: FitRequest, progress: Callable[[float], None]) -> Trial:
    algorithm, options = ALGORITHMS[request.algorithm], request.solver_options
    choices = Choices()
    problem = choices.pose(split.prepared, request)
    if algorithm.learns_priors:
        options = options.model_copy(update={"tolerance": options.tolerance * _TRIAL_TOLERANCE})
    elif request.regularization == "auto" and problem.rank:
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
