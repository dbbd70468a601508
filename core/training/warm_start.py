"""A quick fit after a small change, which keeps an earlier model's hyperparameters and ranker.

It needs no holdout fit and no rank detection. Some of the ratings that are newer than the base model
are held out of its one run, score it, and are then absorbed. An older rating could not do that: the start has
seen it. With too few new ones it keeps the base model's scores.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..data.biases import Biases
from ..data.dataset import Dataset
from ..data.hashing import hashed_uniform
from ..data.matrix import ITEMS, USERS, Entries
from ..data.products import regress
from ..data.ratings import RatingMatrix
from ..data.scale import Scale
from ..data.units import ItemUnits
from ..evaluation.report import Report
from ..evaluation.splits import Split
from ..evaluation.warnings import stretch
from ..kernels.threads import serial_blas
from ..model.assembly import assemble, prior_of
from ..model.factor_model import FactorModel
from ..model.profiles import Profiles
from ..progress import Progress, part_of, stage
from ..recommend.signals.fit_input import FitInput
from ..solvers.base import FitProblem, Run, Solution, run
from ..solvers.preparation import Prepared, standardise
from ..solvers.registry import ALGORITHMS
from .detection import detection_in
from .factor_fit import FactorFit
from .full_fit import finish, fit, lists_for, screen_dataset
from .holdout import relaxed_options
from .hyperparameters import Hyperparameters
from .item_units import fit_in_units
from .lists.ranker import LearnedRanker
from .lists.signals import Inheritance
from .request import FitRequest
from .summary import report_on, summary_of, with_inherited_lists, with_inherited_ratings
from .time_fit import with_time
from .trained import Fit
from .validation import score

# With fewer new ratings the scores would say too little.
FEWEST_SCORED = 400
# As a share of the data. After more, lists change anyway, and a new ranker is the likelier to suit them.
MOST_CHANGE_FOR_A_RANKER = 0.5
# Past this share of the data, counted from the last full fit, the hyperparameters are chosen afresh.
_MOST_CHANGE = 0.1
# A spread that has changed by this factor has outgrown the intervals and the ranker's idea of a good rating.
_MOST_STRETCH = 1.1
# Of the data. Less keeps the factors and singular vectors fresher, and stirs a quiet site's lists more often.
_CHANGE_BETWEEN_RUNS = 0.005
_HELD_OUT_SHARE = 0.5  # of the new ratings: more give a surer score, and leave more to a rougher update
_MOST_HELD_OUT = 20_000  # enough for a steady score


@dataclass(frozen=True)
class BaseFit:
    """An earlier fit, and how today's data relates to it."""

    fit: Fit
    user_rows: Integers  # for each of today's users, their row in its model, or -1
    item_rows: Integers
    new_ratings: RatingMatrix  # some of those written after it was fitted, where a warm refit needs them
    changes: int  # all ratings and events that were written or deleted since

    @property
    def changed_share(self) -> float:
        data = self.fit.report.data
        return self.changes / (data.ratings + data.events)

    @property
    def is_nearly_current(self) -> bool:
        """Whether the changes since the last full fit have reached no further mark.

        Until they do, running a sampler or an iteration again would move lists more than they did.
        """
        report = self.fit.report
        step = _CHANGE_BETWEEN_RUNS * (report.data.ratings + report.data.events)
        return report.changes_since_cold_start % step + self.changes < step


def can_start_from(report: Report, changes: int) -> bool:
    """A model whose ranker was never validated, such as one of format 1, has nothing to hand down."""
    room = _MOST_CHANGE * (report.data.ratings + report.data.events) - report.changes_since_cold_start
    return report.lists is not None and changes <= room


def refit(dataset: Dataset, request: FitRequest, base: BaseFit, progress: Progress | None = None) -> Fit:
    """`base` is of the same request. If the data is no longer of its kind, this is a full fit after all."""
    started, (earlier, before) = time.perf_counter(), base.fit
    changes, given = before.changes_since_cold_start + base.changes, dataset
    with serial_blas():
        dataset, log, screened = screen_dataset(dataset)
        if not _is_of_the_same_kind(dataset, base.fit):
            return fit(given, request, progress)
        new = _without_wild(base.new_ratings, dataset)
        # Beside many events the ratings may have changed too much to carry on from. Where the new ones are
        # too few to give a score, all changes since the last full fit count, lest those pile up unseen.
        changed = len(new) if len(new) >= FEWEST_SCORED else changes
        if changed < _MOST_CHANGE * before.data.ratings and ItemUnits.of(dataset.ratings) is None:
            on_sweep = stage(progress, "fitting", 0.0, 0.6)
            factors = _carry_on(dataset, request, replace(base, new_ratings=new), on_sweep)
        else:
            factors = fit_in_units(dataset, request, part_of(progress, 0.0, 0.6))
        stage(progress, "fitting the signals", 0.6, 1.0)
        old_lists = earlier.list_model
        inherited = Inheritance(old_lists, base.item_rows, keeps_vectors=base.is_nearly_current)
        data = FitInput.of(dataset, log, request.seed)
        lists = lists_for(data, factors, has_times=old_lists.has_times, earlier=inherited)
        # The ranker has never weighed users' properties, which have now begun to predict.
        if len(lists.signals.segment.shares) and not len(old_lists.signals.segment.shares):
            return fit(given, request, progress)
        learned = LearnedRanker(old_lists.ranker, before.lists)
        model, report = finish(dataset, log, factors, lists, learned, screened, started)
    report = with_inherited_lists(report, before)
    return Fit(model, report.model_copy(update={"changes_since_cold_start": changes}))


def _is_of_the_same_kind(dataset: Dataset, base: Fit) -> bool:
    """A count of changes does not show a first rating or event, a new scale or a new catalogue."""
    before, content = base.report.data, dataset.content
    has_ratings = len(dataset.ratings) > 0
    if has_ratings != bool(before.ratings) or (dataset.has_events and not before.events):
        return False
    if has_ratings and stretch(before, summary_of(dataset.ratings)) > _MOST_STRETCH:
        return False
    known = np.append(base.model.list_model.signals.content.digests, 0)
    return content is None or bool(np.mean(~np.isin(content.digests, known)) <= _MOST_CHANGE)


def _without_wild(new: RatingMatrix, dataset: Dataset) -> RatingMatrix:
    if not len(new):
        return new
    scale = Scale.of(dataset.ratings)
    return new.select((scale.low <= new.values) & (new.values <= scale.high))


def _carry_on(
    dataset: Dataset, request: FitRequest, base: BaseFit, progress: Callable[[float], None]
) -> FactorFit:
    (earlier, before), options, ratings = base.fit, relaxed_options(request), dataset.ratings
    with_dates, dataset = dataset, dataset if before.events_inform_ratings else dataset.without_events()
    split = _hold_out_new(dataset, request, base)
    scale, problem = split.prepared.scale, _inherited_problem(split.prepared, request, before)
    problem = replace(problem, earlier=_as_solution(base, problem, scale))
    is_only_added = len(ratings) == before.data.ratings + len(base.new_ratings)
    if base.is_nearly_current and is_only_added and not (len(split.held_out) or before.events_inform_ratings):
        result = _without_a_run(base, problem, scale)
    else:
        result = run(ALGORITHMS[request.algorithm].solver(problem, options), options, progress)

    def model_of(problem: FitProblem, solution: Solution, scale: Scale) -> FactorModel:
        return replace(assemble(problem, solution, scale), intervals=earlier.factor_model.intervals)

    validation = before.validation
    if len(split.held_out):
        validation = score(split, model_of(problem, result.solution, scale))
    standard = ratings.recompute(lambda some: scale.standardise(some.values))
    whole = replace(problem, dataset=dataset.with_ratings(standard))
    late = split.held_out.with_values(scale.standardise(split.held_out.values))
    data, seen = summary_of(ratings), before.rank_detection
    solution = _absorb(whole, result.solution, late) if len(late) else result.solution
    model = model_of(whole, solution, replace(scale, low=data.min, high=data.max))
    model = with_time(model, earlier.factor_model.time, with_dates)
    detection = detection_in(ratings, seen.rank, seen.beta, seen.eigenvalues)
    report = report_on(data, detection, request, Prepared(scale, whole), result, model, validation)
    return FactorFit(model, with_inherited_ratings(report, before))


def _without_a_run(base: BaseFit, problem: FitProblem, scale: Scale) -> Run:
    """The earlier solution with the new ratings absorbed."""
    prior, new = base.fit.model.factor_model.prior, base.new_ratings
    if len(prior.hints):
        prior = replace(prior, hints=prior.hints[base.item_rows] * (base.item_rows >= 0)[:, None])
    solution = replace(
        _as_solution(base, problem, scale), prior=prior.in_units(scale.spread**-0.5, 1 / scale.spread)
    )
    if len(new):
        solution = _absorb(problem, solution, new.with_values(scale.standardise(new.values)))
    earlier = base.fit.report.convergence
    return Run(solution, [error / scale.spread for error in earlier.train_rmse], earlier.converged)


def _hold_out_new(dataset: Dataset, request: FitRequest, base: BaseFit) -> Split:
    new, seed = base.new_ratings, request.seed
    share = min(_HELD_OUT_SHARE, _MOST_HELD_OUT / len(new)) if len(new) >= FEWEST_SCORED else 0
    held_out = new.select(hashed_uniform(seed, new.users, new.items) < share)
    train = dataset.ratings.filter(lambda some: held_out.pattern.positions_of(some) < 0)
    return Split(train, held_out, standardise(dataset.with_ratings(train), biases=request.biases, seed=seed))


def _inherited_problem(prepared: Prepared, request: FitRequest, before: Report) -> FitProblem:
    hyperparameters: dict[str, float] = {}
    if request.rank == "auto":
        hyperparameters["rank"] = before.rank
    if before.regularization is not None:
        hyperparameters["regularization"] = before.regularization
    return Hyperparameters().pose(prepared, request.model_copy(update=hyperparameters))


def _as_solution(base: BaseFit, problem: FitProblem, scale: Scale) -> Solution:
    model = base.fit.model.factor_model
    users = model.users.take_beyond(base.user_rows, model.unknown_user)
    items = model.items.take_beyond(base.item_rows, model.unknown_item)

    def factors(side: Profiles) -> Floats:
        standard: Floats = side.factors / scale.spread**0.5
        return standard

    biases = replace(problem.baseline, users=users.bias / scale.spread, items=items.bias / scale.spread)
    return Solution(factors(users), factors(items), biases)


def _absorb(whole: FitProblem, solution: Solution, late: RatingMatrix) -> Solution:
    """Take in ratings that the run left out: one Bayesian update of their users, then of item biases."""
    is_affected = late.counts[USERS] > 0
    surprises = late.values - solution.at(late)

    def surprise_or_zero(some: Entries) -> Floats:
        positions = late.pattern.positions_of(some)
        return np.where(positions < 0, 0, surprises[positions])

    theirs = whole.ratings.filter(lambda some: is_affected[some.users]).recompute(surprise_or_zero)
    regressors = np.column_stack((solution.items, np.ones(len(solution.items), solution.items.dtype)))
    rows, precision = theirs.rows(USERS, solution.users.dtype), prior_of(whole, solution).precision
    shifts = regress(rows, regressors, precision, errors=False).means
    biases: Biases = replace(solution.biases, users=solution.biases.users + shifts[:, -1])
    solution = replace(solution, users=solution.users + shifts[:, :-1], biases=biases)
    if whole.biases:
        remaining = late.with_values(late.values - solution.at(late)).sums()[ITEMS]
        item_shifts = remaining / (whole.ratings.counts[ITEMS] + biases.item_shrinkage)
        solution = replace(solution, biases=replace(biases, items=biases.items + item_shifts))
    return solution
