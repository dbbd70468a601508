"""A full fit: the matrix-completion model, the signals on all the data, and the ranker that weighs them."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from ..codes import RATING
from ..data.actions import Actions
from ..data.dataset import Dataset
from ..data.scale import Scale
from ..data.scale_changes import about_a_change_of_scale
from ..data.screening import Screened, screen
from ..data.vocabulary import Vocabulary
from ..errors import FitError
from ..evaluation.questions import has_real_dates
from ..kernels.threads import serial_blas
from ..progress import Progress, checkpoint, part_of, stage
from ..recommend.baskets import Baskets
from ..recommend.list_model import ListModel
from ..recommend.ranker import Ranker
from ..recommend.signals.fit_input import FitInput
from ..recommend.users.priors import fit_priors
from .background import Background
from .exact_ratings import unclipped_if_exact
from .factor_fit import FactorFit
from .item_units import fit_in_units
from .lists.ranker import ASKING_STARTS, FEWEST_ACTIONS, LearnedRanker, learn_ranker
from .lists.rows import with_side_information
from .lists.signals import Inheritance, fit_lists, user_tastes
from .request import FitRequest
from .summary import with_lists
from .trained import Fit, TrainedModel

# As a share of the spread: on noise-free ratings the chance of a good one would otherwise be a step.
_LEAST_STDDEV = 0.1
# Beyond this the questions are a small part of a fit, and two parts at once would add to its memory.
_MOST_ACTIONS_OVERLAPPED = 3_000_000


def fit(
    dataset: Dataset, request: FitRequest, progress: Progress | None = None, incumbent: Ranker | None = None
) -> Fit:
    """The `incumbent` stays unless a new ranker is clearly better. Raises FitError if no model is finite."""
    started = time.perf_counter()
    with serial_blas():
        dataset, log, screened = screen_dataset(dataset)
        data = FitInput.of(dataset, log, request.seed)
        halfway = 0.5 if len(dataset.ratings) else 0.0
        has_times = len(data.log) < FEWEST_ACTIONS or has_real_dates(data.log)
        # Asking the ranker's questions takes one core, which leaves the others to the rest of the fit.
        learn = partial(learn_ranker, data, incumbent=incumbent)
        with Background(learn, overlap=len(log) <= _MOST_ACTIONS_OVERLAPPED) as ranker:
            factors = fit_in_units(dataset, request, part_of(progress, 0.0, halfway))
            learning = stage(progress, "learning the ranker", halfway, 1.0)
            ranker.follow(learning, until=ASKING_STARTS)
            lists = lists_for(data, factors, has_times=has_times)
            learned = ranker.result(learning)
        # The fixed weights heed whatever dates there are.
        if learned.validation is None and not has_times:
            lists = lists_for(data, factors, has_times=True)
        return finish(dataset, log, factors, lists, learned, screened, started)


def screen_dataset(dataset: Dataset) -> tuple[Dataset, Actions, Screened]:
    """The dataset and its log without wild ratings, and what there is to say of those."""
    has_actions = len(dataset.ratings) or len(dataset.log or ())
    if not has_actions and (dataset.content is None or not len(Vocabulary.fit(dataset.content))):
        raise FitError(
            "There are no ratings or events to fit, and no two items are described alike. Add some first."
        )
    screened = screen(dataset.ratings)
    ratings, log = screened.ratings, dataset.log
    if log is not None and ratings is not dataset.ratings:
        scale = Scale.of(ratings)
        is_sane = (np.float32(scale.low) <= log.values) & (log.values <= np.float32(scale.high))
        log = log.select(is_sane | (log.kinds != RATING))
    dataset = replace(dataset, ratings=ratings, log=log)
    if log is not None:
        screened.warnings.extend(about_a_change_of_scale(log))
    return dataset, dataset.actions(), screened


def lists_for(
    data: FitInput, factors: FactorFit, *, has_times: bool, earlier: Inheritance | None = None
) -> ListModel:
    """The signals on the whole log, with fixed weights for a ranker."""
    model, report = factors
    spread, rmse = model.scale.spread, report.validation.rmse
    stddev = spread if rmse is None else max(rmse, _LEAST_STDDEV * spread)
    # The baskets take one core. So does most of a warm refit, which also has the memory to spare.
    with Background(lambda _: Baskets.fit(data.log), overlap=earlier is not None) as baskets:
        return replace(
            fit_lists(data, model, stddev, has_times=has_times, earlier=earlier),
            events_inform_ratings=report.events_inform_ratings,
            user_priors=fit_priors(data.user_properties, model, data.seed),
            groups=data.groups,
            baskets=baskets.result(lambda _: checkpoint()),
        )


def finish(
    dataset: Dataset, log: Actions, factors: FactorFit, lists: ListModel, learned: LearnedRanker,
    screened: Screened, started: float,
) -> Fit:  # fmt: skip
    """Put the parts together. `started` is a `time.perf_counter`."""
    model = unclipped_if_exact(factors.model, dataset.ratings, factors.report.validation.rmse)
    model = with_side_information(model, lists, dataset)
    trained = TrainedModel(model, replace(lists, ranker=learned.ranker), user_tastes(log, lists))
    report = with_lists(factors.report, dataset, trained, learned.validation, screened.warnings)
    seconds = time.perf_counter() - started
    return Fit(trained, report.model_copy(update={"seconds": seconds, "wild_senders": screened.senders}))
