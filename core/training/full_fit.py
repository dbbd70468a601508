"""A full fit: the matrix-completion model, then the ranker, and then the signals on all the data."""

import time
from dataclasses import replace

import numpy as np

from ..data.actions import RATING, Actions
from ..data.dataset import Dataset
from ..data.scale import Scale
from ..data.screening import screen
from ..errors import FitError
from ..kernels.threads import serial_blas
from ..progress import Progress, part_of, stage
from .factor_fit import FactorFit, fit_factors
from .lists.ranker import LearnedRanker, learn_ranker
from .lists.signals import fit_lists, user_tastes, with_content_rows
from .request import FitRequest
from .summary import with_lists
from .trained import Fit, TrainedModel

# As a share of the spread: on noise-free ratings the chance of a good one would otherwise be a step.
_LEAST_STDDEV = 0.1


def fit(dataset: Dataset, request: FitRequest, progress: Progress | None = None) -> Fit:
    """Raises FitError if there can be no finite model."""
    started = time.perf_counter()
    with serial_blas():
        dataset, log, warnings = screened(dataset)
        halfway = 0.5 if len(dataset.ratings) else 0.0
        factors = fit_factors(dataset, request, part_of(progress, 0.0, halfway))
        learned = learn_ranker(
            log, dataset.content, request.seed, stage(progress, "learning the ranker", halfway, 0.88)
        )
        stage(progress, "fitting the signals", 0.88, 1.0)
        return finish(dataset, log, factors, learned, request.seed, warnings, started)


def screened(dataset: Dataset) -> tuple[Dataset, Actions, list[str]]:
    """The dataset and its log without wild ratings, and the warnings about those."""
    if not len(dataset.ratings) and not len(dataset.log or ()):
        raise FitError("There are no ratings or events to fit. Add some first.")
    ratings, warnings = screen(dataset.ratings)
    log = dataset.log
    if log is not None and ratings is not dataset.ratings:
        scale = Scale.of(ratings)
        is_sane = (np.float32(scale.low) <= log.values) & (log.values <= np.float32(scale.high))
        log = log.select(is_sane | (log.kinds != RATING))
    dataset = replace(dataset, ratings=ratings, log=log)
    return dataset, dataset.actions(), warnings


def finish(
    dataset: Dataset, log: Actions, factors: FactorFit, learned: LearnedRanker, seed: int,
    warnings: list[str], started: float,
) -> Fit:  # fmt: skip
    """Fit the signals on the whole log, and put the parts together. `started` is a `time.perf_counter`."""
    model, report = factors
    spread, rmse = model.scale.spread, report.validation.rmse
    stddev = spread if rmse is None else max(rmse, _LEAST_STDDEV * spread)
    dated = learned.validation is None or learned.validation.split == "time"
    lists = fit_lists(log, dataset.content, model, stddev, seed, dated=dated)
    lists = replace(lists, ranker=learned.ranker, events_inform_ratings=report.events_inform_ratings)
    trained = TrainedModel(with_content_rows(model, lists), lists)
    if not len(dataset.ratings):
        trained = replace(trained, user_tastes=user_tastes(log, lists))
    report = with_lists(report, dataset, trained, learned.validation, warnings)
    return Fit(trained, report.model_copy(update={"seconds": time.perf_counter() - started}))
