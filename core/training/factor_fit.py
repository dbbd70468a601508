"""The matrix-completion model: nine tenths of the ratings choose the hyperparameters, and all make it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.dataset import Dataset
from ..evaluation.report import Report
from ..evaluation.splits import FEWEST_RATINGS, Split
from ..model.assembly import assemble
from ..model.factor_model import FactorModel
from ..model.unrated import unrated_model
from ..progress import Progress, stage
from ..solvers.base import Solution, run
from ..solvers.preparation import prepare
from ..solvers.registry import ALGORITHMS
from .detection import detection_of
from .holdout import fit_holdout
from .hyperparameters import Hyperparameters
from .request import FitRequest
from .summary import report_on, report_without_ratings, summary_of
from .time_fit import TimeFit, learn_time, with_time
from .validation import ValidationResult, validate

# In standard errors. The ratings that judge the events also give the reported RMSE, so luck must not decide.
_CLEAR_GAIN = 2.0


class FactorFit(NamedTuple):
    model: FactorModel
    report: Report  # all but what it says of the lists and the events


class _HoldoutOutcome(NamedTuple):
    """All that outlives the holdout fit, so that its copy of the ratings can be freed."""

    hyperparameters: Hyperparameters
    validated: ValidationResult
    detected_rank: int = 0
    solution: Solution | None = None
    uses_events: bool = False
    time: TimeFit = TimeFit()


def fit_factors(dataset: Dataset, request: FitRequest, progress: Progress | None) -> FactorFit:
    if not len(dataset.ratings):
        return FactorFit(unrated_model(dataset.ratings.shape), report_without_ratings())
    algorithm, options = ALGORITHMS[request.algorithm], request.solver_options
    outcome = _validate_on_holdout(dataset, request, progress)

    on_sweep = stage(progress, "fitting", 0.45, 1.0)
    used = dataset if outcome.uses_events else dataset.without_events()
    prepared = prepare(used, biases=request.biases, seed=request.seed, expected_rank=outcome.detected_rank)
    problem = replace(outcome.hyperparameters.pose(prepared, request), earlier=outcome.solution)
    result = run(algorithm.solver(problem, options), options, on_sweep)
    model = replace(assemble(problem, result.solution, prepared.scale), intervals=outcome.validated.intervals)
    model = with_time(model, outcome.time.model, dataset, outcome.time.dated)
    prepared, data = replace(prepared, problem=problem), summary_of(dataset.ratings)
    scores = outcome.validated.scores.model_copy(update={"latest": outcome.time.latest})
    report = report_on(data, detection_of(prepared), request, prepared, result, model, scores)
    return FactorFit(model, report.model_copy(update={"events_inform_ratings": outcome.uses_events}))


def _validate_on_holdout(dataset: Dataset, request: FitRequest, progress: Progress | None) -> _HoldoutOutcome:
    stage(progress, "detecting the rank", 0.0, 0.05)
    if len(dataset.ratings) < FEWEST_RATINGS:
        return _HoldoutOutcome(Hyperparameters(), ValidationResult())
    split = Split.of(dataset.without_events(), biases=request.biases, seed=request.seed)
    holdout, uses_events = fit_holdout(split, request, stage(progress, "validating", 0.05, 0.35)), False
    if dataset.has_events and ALGORITHMS[request.algorithm].learns_priors:
        problem = split.prepared.problem
        problem = replace(problem, dataset=dataset.with_ratings(problem.ratings))
        with_events = replace(split, prepared=replace(split.prepared, problem=problem))
        informed = fit_holdout(with_events, request, stage(progress, "validating", 0.35, 0.4))
        gains = split.squared_errors(holdout.solution) - split.squared_errors(informed.solution)
        if uses_events := bool(gains.mean() > _CLEAR_GAIN * gains.std() / np.sqrt(len(gains))):
            split, holdout = with_events, informed
    model, rank = (
        assemble(holdout.problem, holdout.solution, split.prepared.scale),
        holdout.problem.spectrum.rank,
    )
    time = learn_time(
        dataset, request, holdout, model, split.held_out, stage(progress, "validating", 0.4, 0.45)
    )
    return _HoldoutOutcome(
        holdout.hyperparameters, validate(split, model), rank, holdout.solution, uses_events, time
    )
