"""The report of a finished fit."""

from collections.abc import Iterator

import numpy as np

from ..codes import FIRST_TYPE, RATING
from ..data.actions import IMPRESSION
from ..data.dataset import Dataset
from ..data.matrix import Matrix
from ..data.scale import Scale
from ..evaluation.odd_traffic import about_the_traffic, suspects_in
from ..evaluation.report import (
    Convergence,
    DataSummary,
    EventWorth,
    ListValidation,
    RankDetection,
    Report,
    Validation,
)
from ..evaluation.warnings import about_the_data, about_the_lists, about_the_result
from ..model.factor_model import FactorModel
from ..solvers.base import Run
from ..solvers.preparation import Prepared
from ..solvers.registry import ALGORITHMS
from .request import FitRequest
from .trained import TrainedModel


def report_on(
    data: DataSummary,
    detection: RankDetection,
    request: FitRequest,
    prepared: Prepared,
    run: Run,
    model: FactorModel,
    validation: Validation,
) -> Report:
    """`prepared` holds the problem as it was solved."""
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
        seconds=0,
        data=data,
        rank_detection=detection,
        validation=validation,
        convergence=Convergence(
            sweeps=len(run.train_rmse),
            converged=run.converged,
            train_rmse=[error * spread for error in run.train_rmse],
        ),
        time_informs_ratings=model.time.moves_ratings,
        warnings=[],
    )
    warnings = [*about_the_data(report), *_about_the_request(request, report), *about_the_result(report)]
    return report.model_copy(update={"warnings": warnings})


def report_without_ratings() -> Report:
    return Report(
        algorithm="svd",
        rank=0,
        regularization=None,
        seconds=0,
        data=DataSummary(ratings=0, users=0, items=0, mean=0, stddev=0, min=0, max=0),
        rank_detection=RankDetection(
            rank=0,
            beta=None,
            eigenvalues=[],
            density=0,
            threshold=0,
            detectable_rank=0,
            ratings_for_next_rank=0,
        ),
        validation=Validation(),
        convergence=Convergence(sweeps=0, converged=True, train_rmse=[]),
        warnings=[],
    )


def with_lists(
    report: Report, dataset: Dataset, trained: TrainedModel, lists: ListValidation | None, warnings: list[str]
) -> Report:
    """The factor model's report, completed. `warnings` go before its own."""
    data, validation, log = report.data, report.validation, dataset.log
    worths = []
    if log is not None and (events := np.count_nonzero(log.kinds != RATING) + dataset.events_left_out):
        data = data.model_copy(update={"events": int(events), "users": log.shape[0], "items": log.shape[1]})
        weights = trained.list_model.event_weights
        worths = [
            EventWorth(
                type=name,
                worth=0 if name == IMPRESSION else weights.by_kind[kind],
                amount_power=weights.amount_powers[kind],
            )
            for kind, name in enumerate(log.types, start=FIRST_TYPE)
        ]
    if lists is not None:
        validation = validation.model_copy(
            update={"ndcg": lists.model.ndcg, "popular_ndcg": lists.popular.ndcg}
        )
    changes: dict[str, object] = {
        "data": data,
        "validation": validation,
        "lists": lists,
        "event_types": worths,
    }
    warnings = [*warnings, *report.warnings, *about_the_lists(data, lists)]
    if log is not None:
        warnings += about_the_traffic(log)
        changes["suspects"] = [*report.suspects, *suspects_in(log)]
    return report.model_copy(update=changes | {"rank": trained.shown_factors.rank, "warnings": warnings})


def with_inherited_ratings(report: Report, before: Report) -> Report:
    """For a warm refit that carried on from the factors of the fit `before`."""
    names = ["rank", "rank_detection.rank", "rank_detection.beta", "rank_detection.eigenvalues"]
    names += ["events_inform_ratings", "time_informs_ratings"]
    if before.regularization is not None:
        names.append("regularization")
    if report.validation == before.validation:  # Too few ratings were new to give a score.
        names.append("validation")
    if before.validation.latest is not None:
        names.append("validation.latest")
    changes = {
        "validation": report.validation.model_copy(update={"latest": before.validation.latest}),
        "events_inform_ratings": before.events_inform_ratings,
        "carried_over": names,
    }
    return report.model_copy(update=changes)


def with_inherited_lists(report: Report, before: Report) -> Report:
    """For any warm refit."""
    names = ["lists", "validation.ndcg", "validation.popular_ndcg"]
    if report.event_types and report.event_types == before.event_types:
        names.append("event_types")
    return report.model_copy(update={"carried_over": [*report.carried_over, *names]})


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
