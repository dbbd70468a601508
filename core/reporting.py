"""The report of a finished fit."""

import time

import numpy as np

from rankfill._core.advice import warnings_for
from rankfill._core.matrix import Matrix
from rankfill._core.model import Model, Scale
from rankfill._core.preparation import Prepared
from rankfill._core.report import Convergence, DataSummary, RankDetection, Report, Validation
from rankfill._core.request import FitRequest
from rankfill._core.solvers.base import Run
from rankfill._core.solvers.catalog import ALGORITHMS


def report_on(
    data: DataSummary,
    detection: RankDetection,
    request: FitRequest,
    prepared: Prepared,
    run: Run,
    model: Model,
    validation: Validation,
    started: float,
) -> Report:
    """`prepared` holds the problem as it was solved, and `started` is a `time.perf_counter`."""
    spread = prepared.scale.spread
    # A λ that was asked for comes back as it was given, without the rounding of a change of units.
    penalty = (
        prepared.problem.regularization * spread
        if request.regularization == "auto"
        else request.regularization
    )
    report = Report(
        algorithm=request.algorithm,
        rank=model.rank,
        regularization=None if ALGORITHMS[request.algorithm].learns_priors else penalty,
        seconds=time.perf_counter() - started,
        data=data,
        rank_detection=detection,
        validation=validation,
        convergence=Convergence(
            sweeps=len(run.train_rmse),
            converged=run.converged,
            train_rmse=[error * spread for error in run.train_rmse],
        ),
        warnings=[],
    )
    return report.model_copy(update={"warnings": warnings_for(request, report)})


def summary_of(ratings: Matrix) -> DataSummary:
    scale = Scale.of(ratings)
    users, items = (int(np.count_nonzero(counts)) for counts in ratings.counts)
    stddev = scale.spread if scale.low < scale.high else 0.0
    return DataSummary(
        ratings=len(ratings),
        users=users,
        items=items,
        mean=scale.mean,
        stddev=stddev,
        min=scale.low,
        max=scale.high,
    )
