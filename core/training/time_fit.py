"""Learning how ratings move in time, and measuring the error on the latest ones.

Both need a model that has not seen those, so the ratings before them are fitted once more, roughly.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..codes import RATING, SECOND
from ..data.biases import Biases, fit_biases
from ..data.dataset import Dataset
from ..data.matrix import ITEMS
from ..data.ratings import RatingMatrix
from ..errors import FitError
from ..evaluation.questions import LogSplit, has_real_dates
from ..evaluation.ratings import FEWEST_ERRORS, cross_coverage, mae, rmse
from ..evaluation.report import LatestValidation
from ..evaluation.splits import FEWEST_RATINGS
from ..evaluation.timed_questions import TimedQuestions, questions_ahead, questions_among
from ..model.assembly import assemble
from ..model.dated_ratings import DatedRatings
from ..model.factor_model import FactorModel
from ..model.intervals import COVERAGE, Intervals
from ..model.time_model import TimeModel, present_among
from ..model.timed import interval_traits
from ..solvers.base import run
from ..solvers.preparation import prepare, standardise
from ..solvers.registry import ALGORITHMS
from .holdout import HoldoutFit, relaxed_options
from .hyperparameters import detected_rank
from .request import FitRequest
from .time_weights import GROUPS, learn_weights

# As for the random split, so that the two errors are of models that saw as much.
_LATEST_SHARE = 0.1
# Of each kind. Fewer cannot calibrate an interval, or tell a gain from luck.
_FEWEST_QUESTIONS = 40
# The sampler's rough fit has no spare rank beyond this, which is the least that a real fit takes.
_ROUGH_RANK = 14
# Times the holdout fit's tolerance, so that the sampler stops about as soon as it has settled.
_ROUGHNESS = 10.0


class TimeFit(NamedTuple):
    """The default is that of ratings without real dates."""

    model: TimeModel = TimeModel()  # still without its timelines
    latest: LatestValidation | None = None
    dated: DatedRatings | None = None


def learn_time(
    dataset: Dataset, request: FitRequest, holdout: HoldoutFit, holdout_model: FactorModel,
    held_out: RatingMatrix, progress: Callable[[float], None],
) -> TimeFit:  # fmt: skip
    if dataset.log is None:
        return TimeFit()
    log = dataset.log.select(dataset.log.kinds == RATING)
    if len(log) < FEWEST_RATINGS or not has_real_dates(log):
        return TimeFit()
    is_latest, dated = LogSplit.of(log, request.seed, _LATEST_SHARE).is_held_out, DatedRatings.of(log)
    among = questions_among(dated, held_out, holdout_model, request.seed)
    if min(len(among.times), int(is_latest.sum())) < _FEWEST_QUESTIONS:
        return TimeFit()
    try:
        earlier = Dataset(log.select(~is_latest).ratings(), content=dataset.content)
        model, biases = _fit_roughly(earlier, request, holdout, progress)
    except FitError:
        return TimeFit()
    ahead, baseline = questions_ahead(log, is_latest, dated, model, biases, request.seed)
    if len(ahead.times) < _FEWEST_QUESTIONS:
        return TimeFit()

    # The papers' algorithms predict as the papers define.
    groups = GROUPS if ALGORITHMS[request.algorithm].learns_priors else ()
    weights, (_, causal_shifts) = learn_weights((among, ahead), groups)
    if not len(weights):
        among, ahead = map(_without_timelines, (among, ahead))
    time = TimeModel(weights, among=_intervals(among, weights), ahead=_intervals(ahead, weights))
    return TimeFit(time, _scores(ahead, causal_shifts, baseline, request.seed), dated)


def with_time(
    model: FactorModel, time: TimeModel, dataset: Dataset, dated: DatedRatings | None = None
) -> FactorModel:
    """The model of the dataset, with what was learned of time, and with timelines of its own residuals."""
    if not time.is_dated:
        return model
    dated = dated or DatedRatings.of(dataset.actions())
    if not len(dated.log):
        return model
    time = replace(time, present=present_among(dated.log.times))
    if time.moves_ratings:
        users, items = dated.timelines(model)
        time = replace(time, users=users, items=items, item_totals=dataset.ratings.sums()[ITEMS])
    return replace(model, time=time)


def _fit_roughly(
    dataset: Dataset, request: FitRequest, holdout: HoldoutFit, progress: Callable[[float], None]
) -> tuple[FactorModel, Biases]:
    """With the baseline's biases. It cannot start from the holdout fit, which has seen the answers."""
    algorithm, options, rank = ALGORITHMS[request.algorithm], relaxed_options(request), holdout.problem.rank
    if algorithm.learns_priors:
        options = options.model_copy(update={"tolerance": options.tolerance * _ROUGHNESS})
        rank = min(rank, max(detected_rank(holdout.problem), _ROUGH_RANK)) if request.rank == "auto" else rank
    # The sampler alone does without a start from the spectrum.
    preparation = standardise if algorithm.learns_priors else prepare
    prepared = preparation(dataset, biases=request.biases, seed=request.seed)
    problem = replace(prepared.problem, rank=rank, regularization=holdout.problem.regularization)
    solution = run(algorithm.solver(problem, options), options, progress).solution
    model = assemble(problem, solution, prepared.scale)
    return model, problem.baseline if request.biases else fit_biases(problem.ratings)


def _without_timelines(questions: TimedQuestions) -> TimedQuestions:
    """A model keeps none unless time moves its ratings, so its intervals must do without them."""
    context = questions.context
    return questions._replace(context=context._replace(user_averages=np.zeros_like(context.user_averages)))


def _intervals(questions: TimedQuestions, weights: Floats) -> Intervals:
    shifts = weights @ questions.features() if len(weights) else 0.0
    (table, errors), is_fair = _traits_and_errors(questions, shifts), questions.fair_sample()
    return Intervals.calibrate(table[:, is_fair], errors[is_fair])


def _traits_and_errors(questions: TimedQuestions, shifts: Floats | float) -> tuple[Floats, Floats]:
    model, errors = questions.model, questions.errors(shifts)
    levels = model.scale.standardise(questions.ratings) - errors
    return interval_traits(model, questions.context, levels), errors


def _scores(questions: TimedQuestions, shifts: Floats, baseline: Floats, seed: int) -> LatestValidation:
    model, users, (table, errors) = questions.model, questions.users, _traits_and_errors(questions, shifts)
    chooses = np.random.default_rng(seed).permutation(len(model.users))[users] % 2 == 0
    is_held, is_newcomer = cross_coverage(table, errors, chooses, [COVERAGE]), model.users.count[users] == 0

    def coverage(of: Mask) -> float | None:
        return None if is_held is None or np.sum(of) < FEWEST_ERRORS else float(is_held[0, of].mean())

    return LatestValidation(
        ratings=len(errors),
        since=f"{np.datetime64(int(questions.times.min()) // SECOND, 's')}Z",
        rmse=rmse(errors) * model.scale.spread,
        mae=mae(errors) * model.scale.spread,
        baseline_rmse=rmse(questions.ratings - baseline),
        baseline_mae=mae(questions.ratings - baseline),
        untimed_rmse=rmse(questions.errors()) * model.scale.spread,
        coverage=coverage(np.ones(len(errors), np.bool_)),
        newcomer_ratings=int(is_newcomer.sum()),
        newcomer_coverage=coverage(is_newcomer),
    )
