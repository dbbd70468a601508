"""A quick fit after a small change, which starts from an earlier model and inherits its choices.

It needs no trial and no rank detection. Some of the ratings that are newer than every ancestor are held out
of its one run, score it, and are then absorbed. An older rating could not do that: the start has seen it.
"""

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rankfill._core.arrays import Floats, Integers
from rankfill._core.assembly import assemble, prior_of
from rankfill._core.biases import Biases
from rankfill._core.fitting import Fit
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.matrix import ITEMS, USERS, Entries, Matrix, lottery
from rankfill._core.model import Model, Scale
from rankfill._core.preparation import Prepared, detection_in, standardise
from rankfill._core.products import regress
from rankfill._core.profiles import Profiles
from rankfill._core.progress import Progress, stage
from rankfill._core.ranking.links import Linker
from rankfill._core.ranking.ranker import SOFTNESS_PER_STDDEV
from rankfill._core.ranking.tuning import build_ranker
from rankfill._core.ratings import RatingMatrix
from rankfill._core.report import Report
from rankfill._core.reporting import report_on, summary_of
from rankfill._core.request import FitRequest
from rankfill._core.solvers.base import Problem, Solution, run
from rankfill._core.solvers.catalog import ALGORITHMS
from rankfill._core.trial import Choices, Split, hasty
from rankfill._core.validation import score

# With fewer new ratings the scores would say too little.
FEWEST_NEW_RATINGS = 400
# Past this share of the ratings, counted from the last cold start, the inherited choices are made afresh.
_MOST_CHANGE = 0.1
_HELD_OUT_SHARE, _MOST_HELD_OUT = 0.5, 20_000


@dataclass(frozen=True)
class Ancestor:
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
    ratings: Matrix,
    request: FitRequest,
    ancestor: Ancestor,
    progress: Progress | None = None,
    item_tags: sparse.csr_array | None = None,
) -> Fit:
    started = time.perf_counter()
    (earlier, before), options = ancestor.fit, hasty(request)
    with serial_blas():
        on_sweep = stage(progress, "fitting", 0.0, 0.75)
        split = _hold_out_new(ratings, request, ancestor, item_tags)
        scale, problem = split.prepared.scale, _inherited_problem(split.prepared, request, before)
        problem = replace(problem, earlier=_as_solution(ancestor, problem, scale))
        result = run(ALGORITHMS[request.algorithm].solver(problem, options), options, on_sweep)

        stage(progress, "linking items", 0.75, 1.0)
        stddev = earlier.ranker.softness / SOFTNESS_PER_STDDEV
        ranker = build_ranker(Linker(split.train, request.seed), earlier.ranker.blend, stddev)

        def finished(problem: Problem, solution: Solution, scale: Scale) -> Model:
            model = assemble(problem, solution, scale)
            by_popularity = np.argsort(-model.items.count, kind="stable").astype(np.int32)
            return replace(
                model, uncertainty=earlier.uncertainty, ranker=replace(ranker, by_popularity=by_popularity)
            )

        validation = score(split, finished(problem, result.solution, scale), request.seed)
        whole = replace(problem, ratings=ratings.recompute(lambda some: scale.standardise(some.values)))
        late = split.held_out.with_values(scale.standardise(split.held_out.values))
        data, seen = summary_of(ratings), before.rank_detection
        absorbed = _absorb(whole, result.solution, late)
        model = finished(whole, absorbed, replace(scale, low=data.min, high=data.max))
    detection = detection_in(ratings, seen.rank, seen.beta, seen.eigenvalues)
    report = report_on(data, detection, request, Prepared(scale, whole), result, model, validation, started)
    changes = before.changes_since_cold_start + ancestor.changes
    return Fit(model, report.model_copy(update={"changes_since_cold_start": changes}))


def _hold_out_new(
    ratings: Matrix, request: FitRequest, ancestor: Ancestor, item_tags: sparse.csr_array | None
) -> Split:
    new, seed = ancestor.new_ratings, request.seed
    held_out = new.select(
        lottery(seed, new.users, new.items) < min(_HELD_OUT_SHARE, _MOST_HELD_OUT / len(new))
    )
    train = ratings.filter(lambda some: held_out.pattern.positions_of(some) < 0)
    return Split(train, held_out, standardise(train, biases=request.biases, seed=seed, item_tags=item_tags))


def _inherited_problem(prepared: Prepared, request: FitRequest, before: Report) -> Problem:
    choices: dict[str, float] = {}
    if request.rank == "auto":
        choices["rank"] = before.rank
    if before.regularization is not None:
        choices["regularization"] = before.regularization
    return Choices().pose(prepared, request.model_copy(update=choices))


def _as_solution(ancestor: Ancestor, problem: Problem, scale: Scale) -> Solution:
    model = ancestor.fit.model
    users = model.users.take_beyond(ancestor.user_rows, model.unknown_user)
    items = model.items.take_beyond(ancestor.item_rows, model.unknown_item)

    def factors(side: Profiles) -> Floats:
        standard: Floats = side.factors / scale.spread**0.5
        return standard

    biases = replace(problem.baseline, users=users.bias / scale.spread, items=items.bias / scale.spread)
    return Solution(factors(users), factors(items), biases)


def _absorb(whole: Problem, solution: Solution, late: RatingMatrix) -> Solution:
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
