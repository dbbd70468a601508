"""A whole fit: a trial on nine tenths of the ratings makes the choices, then all of them make the model."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rankfill._core.advice import warnings_for
from rankfill._core.assembly import assemble
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.model import Model
from rankfill._core.preparation import prepare
from rankfill._core.progress import Progress, stage
from rankfill._core.rank.bethe import Spectrum
from rankfill._core.ranking.links import Linker
from rankfill._core.ranking.tuning import build_ranker, good_rating
from rankfill._core.ratings import RatingMatrix
from rankfill._core.report import Convergence, DataSummary, Report
from rankfill._core.request import FitRequest
from rankfill._core.solvers.base import Solution, run
from rankfill._core.solvers.catalog import ALGORITHMS
from rankfill._core.trial import FEWEST_RATINGS, Choices, Split, run_trial
from rankfill._core.validation import Lessons, validate


class Fit(NamedTuple):
    model: Model
    report: Report


class _Rehearsal(NamedTuple):
    """All that outlives the trial, so that its copy of the ratings can be freed."""

    choices: Choices
    lessons: Lessons
    spectrum: Spectrum | None = None
    solution: Solution | None = None


def fit(
    ratings: RatingMatrix,
    request: FitRequest,
    progress: Progress | None = None,
    item_tags: sparse.csr_array | None = None,
) -> Fit:
    """`item_tags` is a 0/1 matrix of items by tags. Raises FitError if there can be no finite model."""
    started = time.perf_counter()
    algorithm, options = ALGORITHMS[request.algorithm], request.solver_options
    with serial_blas():
        choices, lessons, spectrum, earlier = _rehearse(ratings, request, progress, item_tags)

        on_sweep = stage(progress, "fitting", 0.55, 0.92)
        prepared = prepare(
            ratings, biases=request.biases, seed=request.seed, item_tags=item_tags, near=spectrum
        )
        problem = replace(choices.pose(prepared, request), earlier=earlier)
        result = run(algorithm.solver(problem, options), options, on_sweep)

        stage(progress, "linking items", 0.92, 1.0)
        scale = prepared.scale
        linker = Linker(ratings.pattern, request.seed)
        ranker = build_ranker(linker, lessons.blend, good_rating(ratings.values), lessons.stddev(scale))
        model = replace(
            assemble(problem, result.solution, scale), uncertainty=lessons.uncertainty, ranker=ranker
        )

    report = Report(
        algorithm=algorithm.name,
        rank=model.rank,
        regularization=None
        if algorithm.learns_priors
        else _reported(request, problem.regularization * scale.spread),
        seconds=time.perf_counter() - started,
        data=_summary(ratings),
        rank_detection=prepared.rank_detection(),
        validation=lessons.scores,
        convergence=Convergence(
            sweeps=len(result.train_rmse),
            converged=result.converged,
            train_rmse=[error * scale.spread for error in result.train_rmse],
        ),
        warnings=[],
    )
    return Fit(model, report.model_copy(update={"warnings": warnings_for(request, report)}))


def _rehearse(
    ratings: RatingMatrix, request: FitRequest, progress: Progress | None, item_tags: sparse.csr_array | None
) -> _Rehearsal:
    stage(progress, "detecting the rank", 0.0, 0.05)
    if len(ratings) < FEWEST_RATINGS:
        return _Rehearsal(Choices(), Lessons())
    split = Split.of(ratings, request, item_tags)
    trial = run_trial(split, request, stage(progress, "validating", 0.05, 0.4))
    lessons = validate(split, trial, stage(progress, "tuning the lists", 0.4, 0.55))
    return _Rehearsal(trial.choices, lessons, trial.problem.spectrum, trial.solution)


def _reported(request: FitRequest, used: float) -> float:
    """A λ that was asked for comes back as it was given, without the rounding of a change of units."""
    return used if request.regularization == "auto" else request.regularization


def _summary(ratings: RatingMatrix) -> DataSummary:
    values = ratings.values
    return DataSummary(
        ratings=len(ratings),
        users=int(np.count_nonzero(ratings.pattern.user_counts)),
        items=int(np.count_nonzero(ratings.pattern.item_counts)),
        mean=float(values.mean()),
        stddev=float(values.std()),
        min=float(values.min()),
        max=float(values.max()),
    )
