"""A full fit: nine tenths of the ratings choose the hyperparameters, and then all of them make the model."""

import time
from dataclasses import replace
from typing import NamedTuple

from ..data.dataset import Dataset
from ..evaluation.splits import FEWEST_RATINGS, Split
from ..kernels.threads import serial_blas
from ..model.assembly import assemble
from ..progress import Progress, stage
from ..recommend.list_model import ListModel
from ..recommend.signals.item_weights import ItemWeightFitter
from ..solvers.base import Solution, run
from ..solvers.preparation import prepare
from ..solvers.registry import ALGORITHMS
from .detection import detection_of
from .holdout import fit_holdout
from .hyperparameters import Hyperparameters
from .request import FitRequest
from .summary import report_on, summary_of
from .trained import Fit, TrainedModel
from .validation import ValidationResult, validate


class _HoldoutOutcome(NamedTuple):
    """All that outlives the holdout fit, so that its copy of the ratings can be freed."""

    hyperparameters: Hyperparameters
    validated: ValidationResult
    detected_rank: int = 0
    solution: Solution | None = None


def fit(dataset: Dataset, request: FitRequest, progress: Progress | None = None) -> Fit:
    """Raises FitError if there can be no finite model."""
    started, ratings = time.perf_counter(), dataset.ratings
    algorithm, options = ALGORITHMS[request.algorithm], request.solver_options
    with serial_blas():
        hyperparameters, validated, rank, earlier = _validate_on_holdout(dataset, request, progress)

        on_sweep = stage(progress, "fitting", 0.5, 0.92)
        prepared = prepare(dataset, biases=request.biases, seed=request.seed, expected_rank=rank)
        problem = replace(hyperparameters.pose(prepared, request), earlier=earlier)
        result = run(algorithm.solver(problem, options), options, on_sweep)

        stage(progress, "linking items", 0.92, 1.0)
        lists = ListModel.fit(
            ItemWeightFitter(ratings, request.seed), validated.blend, validated.stddev(prepared.scale)
        )
        model = assemble(problem, result.solution, prepared.scale)
        model = replace(model, intervals=validated.intervals)
    prepared = replace(prepared, problem=problem)
    data, detection = summary_of(ratings), detection_of(prepared)
    return Fit(
        TrainedModel(model, lists),
        report_on(data, detection, request, prepared, result, model, validated.scores, started),
    )


def _validate_on_holdout(dataset: Dataset, request: FitRequest, progress: Progress | None) -> _HoldoutOutcome:
    stage(progress, "detecting the rank", 0.0, 0.05)
    if len(dataset.ratings) < FEWEST_RATINGS:
        return _HoldoutOutcome(Hyperparameters(), ValidationResult())
    split = Split.of(dataset, biases=request.biases, seed=request.seed)
    holdout = fit_holdout(split, request, stage(progress, "validating", 0.05, 0.35))
    validated = validate(split, holdout, stage(progress, "tuning the lists", 0.35, 0.5))
    return _HoldoutOutcome(
        holdout.hyperparameters, validated, holdout.problem.spectrum.rank, holdout.solution
    )
