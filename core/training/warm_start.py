"""A quick fit after a small change, which starts from an earlier model and keeps its hyperparameters.

It needs no holdout fit and no rank detection. Some of the ratings that are newer than the base model
are held out of its one run, score it, and are then absorbed. An older rating could not do that: the start has
seen it.
"""

import time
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
from ..evaluation.report import Report
from ..evaluation.splits import Split
from ..kernels.threads import serial_blas
from ..model.assembly import assemble, prior_of
from ..model.profiles import Profiles
from ..progress import Progress, stage
from ..recommend.list_model import ListModel
from ..recommend.signals.item_weights import ItemWeightFitter
from ..recommend.signals.liking import SOFTNESS_PER_STDDEV
from ..recommend.signals.popularity import Popularity
from ..solvers.base import FitProblem, Solution, run
from ..solvers.preparation import Prepared, standardise
from ..solvers.registry import ALGORITHMS
from .detection import detection_in
from .holdout import relaxed_options
from .hyperparameters import Hyperparameters
from .request import FitRequest
from .summary import report_on, summary_of
from .trained import Fit, TrainedModel
from .validation import score

# With fewer new ratings the scores would say too little.
FEWEST_NEW_RATINGS = 400
# Past this share of the ratings, counted from the last full fit, the hyperparameters are chosen afresh.
_MOST_CHANGE = 0.1
_HELD_OUT_SHARE, _MOST_HELD_OUT = 0.5, 20_000


@dataclass(frozen=True)
class BaseFit:
    """A fit of the same request, and how today's ratings relate to it."""

    fit: Fit
    user_rows: Integers  # for each of today's users, their row in its model, or -1
    item_rows: Integers
    new_ratings: RatingMatrix  # some of today's ratings that were written after it was fitted
    changes: int  # all such ratings, and the deletions


def can_start_from(report: Report, changes: int) -> bool:
    return (
        FEWEST_NEW_RATINGS <= changes <= _MOST_CHANGE * report.data.ratings - report.changes_since_cold_start
    )


def refit(
    dataset: Dataset,
    request: FitRequest,
    base: BaseFit,
    progress: Progress | None = None,
) -> Fit:
    started, ratings = time.perf_counter(), dataset.ratings
    (earlier, before), options = base.fit, relaxed_options(request)
    with serial_blas():
        on_sweep = stage(progress, "fitting", 0.0, 0.75)
        split = _hold_out_new(dataset, request, base)
        scale, problem = split.prepared.scale, _inherited_problem(split.prepared, request, before)
        problem = replace(problem, earlier=_as_solution(base, problem, scale))
        result = run(ALGORITHMS[request.algorithm].solver(problem, options), options, on_sweep)

        stage(progress, "linking items", 0.75, 1.0)
        stddev = earlier.list_model.liking.softness / SOFTNESS_PER_STDDEV
        lists = ListModel.fit(ItemWeightFitter(split.train, request.seed), earlier.list_model.ranker, stddev)

        def finished(problem: FitProblem, solution: Solution, scale: Scale) -> TrainedModel:
            model = replace(assemble(problem, solution, scale), intervals=earlier.factor_model.intervals)
            by_popularity = np.argsort(-model.items.count, kind="stable").astype(np.int32)
            return TrainedModel(model, replace(lists, popularity=Popularity(by_popularity)))

        partial = finished(problem, result.solution, scale)
        validation = score(split, partial.factor_model, partial.list_model, request.seed)
        standard = ratings.recompute(lambda some: scale.standardise(some.values))
        whole = replace(problem, dataset=dataset.with_ratings(standard))
        late = split.held_out.with_values(scale.standardise(split.held_out.values))
        data, seen = summary_of(ratings), before.rank_detection
        absorbed = _absorb(whole, result.solution, late)
        model = finished(whole, absorbed, replace(scale, low=data.min, high=data.max))
    detection = detection_in(ratings, seen.rank, seen.beta, seen.eigenvalues)
    report = report_on(
        data, detection, request, Prepared(scale, whole), result, model.factor_model, validation, started
    )
    changes = before.changes_since_cold_start + base.changes
    return Fit(model, report.model_copy(update={"changes_since_cold_start": changes}))


def _hold_out_new(dataset: Dataset, request: FitRequest, base: BaseFit) -> Split:
    new, seed = base.new_ratings, request.seed
    held_out = new.select(
        hashed_uniform(seed, new.users, new.items) < min(_HELD_OUT_SHARE, _MOST_HELD_OUT / len(new))
    )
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
