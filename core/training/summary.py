"""The report of a finished fit."""

import time
from collections.abc import Iterator

import numpy as np

from ..data.matrix import Matrix
from ..data.scale import Scale
from ..evaluation.report import Convergence, DataSummary, RankDetection, Report, Validation
from ..evaluation.warnings import about_the_data, about_the_result
from ..model.factor_model import FactorModel
from ..solvers.base import Run
from ..solvers.preparation import Prepared
from ..solvers.registry import ALGORITHMS
from .request import FitRequest


def report_on(
    data: DataSummary,
    detection: RankDetection,
    request: FitRequest,
    prepared: Prepared,
    run: Run,
    model: FactorModel,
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
    warnings = [*about_the_data(report), *_about_the_request(request, report), *about_the_result(report)]
    return report.model_copy(update={"warnings": warnings})


def _about_the_request(request: FitRequest, report: Report) -> Iterator[str]:
    if request.regularization != "auto" and ALGORITHMS[request.algorithm].learns_priors:
        yield f"`regularization` was not used, since {request.algorithm} learns its own priors."
    if request.rank != "auto" and report.rank < request.rank:
        yield f"Rank {request.rank} is more than these ratings can fill, so the model has rank {report.rank}."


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
