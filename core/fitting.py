"""A whole fit: a trial on nine tenths of the ratings makes the choices, then all of them make the model."""

import time
from dataclasses import replace
from typing import NamedTuple

from scipy import sparse

from rankfill._core.assembly import assemble
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.matrix import Matrix
from rankfill._core.model import Model
from rankfill._core.preparation import prepare
from rankfill._core.progress import Progress, stage
from rankfill._core.ranking.links import Linker
from rankfill._core.ranking.tuning import build_ranker
from rankfill._core.report import Report
from rankfill._core.reporting import report_on, summary_of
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
    detected_rank: int = 0
    solution: Solution | None = None


def fit(
    ratings: Matrix,
    request: FitRequest,
    progress: Progress | None = None,
    item_tags: sparse.csr_array | None = None,
) -> Fit:
    """`item_tags` is a 0/1 matrix of items by tags. Raises FitError if there can be no finite model."""
    started = time.perf_counter()
    algorithm, options = ALGORITHMS[request.algorithm], request.solver_options
    with serial_blas():
        choices, lessons, rank, earlier = _rehearse(ratings, request, progress, item_tags)

        on_sweep = stage(progress, "fitting", 0.5, 0.92)
        prepared = prepare(
            ratings, biases=request.biases, seed=request.seed, item_tags=item_tags, expected_rank=rank
        )
        problem = replace(choices.pose(prepared, request), earlier=earlier)
        result = run(algorithm.solver(problem, options), options, on_sweep)

        stage(progress, "linking items", 0.92, 1.0)
        ranker = build_ranker(Linker(ratings, request.seed), lessons.blend, lessons.stddev(prepared.scale))
        model = assemble(problem, result.solution, prepared.scale)
        model = replace(model, uncertainty=lessons.uncertainty, ranker=ranker)
    prepared = replace(prepared, problem=problem)
    data, detection = summary_of(ratings), prepared.rank_detection()
    return Fit(model, report_on(data, detection, request, prepared, result, model, lessons.scores, started))


def _rehearse(
    ratings: Matrix, request: FitRequest, progress: Progress | None, item_tags: sparse.csr_array | None
) -> _Rehearsal:
    stage(progress, "detecting the rank", 0.0, 0.05)
    if len(ratings) < FEWEST_RATINGS:
        return _Rehearsal(Choices(), Lessons())
    split = Split.of(ratings, request, item_tags)
    trial = run_trial(split, request, stage(progress, "validating", 0.05, 0.35))
    lessons = validate(split, trial, stage(progress, "tuning the lists", 0.35, 0.5))
    return _Rehearsal(trial.choices, lessons, trial.problem.spectrum.rank, trial.solution)
