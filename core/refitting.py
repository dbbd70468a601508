"""A quick fit after a small change, which starts from an earlier model and inherits its choices.

It needs no trial. Some of the ratings that are newer than every ancestor are held out of its one run, score
it, and are then absorbed. An older rating could not do that: the start has seen it.
"""

import time
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.assembly import assemble, prior_of
from rankfill._core.biases import Biases
from rankfill._core.fitting import Fit
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.matrix import ITEMS, USERS, Entries, Matrix, lottery
from rankfill._core.model import Model, Scale
from rankfill._core.preparation import prepare
from rankfill._core.products import regress
from rankfill._core.profiles import Profiles
from rankfill._core.progress import Progress, stage
from rankfill._core.ranking.links import Linker
from rankfill._core.ranking.ranker import SOFTNESS_PER_STDDEV
from rankfill._core.ranking.tuning import build_ranker
from rankfill._core.ratings import RatingMatrix
from rankfill._core.report import Report
from rankfill._core.reporting import report_on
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
    new_ratings: RatingMatrix  # today's ratings that were written after it was fitted
    changes: int  # those, and the deletions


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
    earlier, options = ancestor.fit.model, hasty(request)
    with serial_blas():
        stage(progress, "detecting the rank", 0.0, 0.15)
        split = _hold_out_new(ratings, request, ancestor, item_tags)
        scale = split.prepared.scale
        problem = _inherited(ancestor.fit.report, request, scale).pose(split.prepared, request)
        problem = replace(problem, earlier=_as_solution(ancestor, problem, scale))
        solver = ALGORITHMS[request.algorithm].solver(problem, options)
        result = run(solver, options, stage(progress, "fitting", 0.15, 0.8))

        stage(progress, "linking items", 0.8, 1.0)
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
        extent = Scale.of(ratings)
        solution = _absorb(whole, result.solution, split.held_out)
        model = finished(whole, solution, replace(scale, low=extent.low, high=extent.high))
        report = report_on(
            ratings, request, replace(split.prepared, problem=whole), result, model, validation, started
        )
    changes = ancestor.fit.report.changes_since_cold_start + ancestor.changes
    return Fit(model, report.model_copy(update={"changes_since_cold_start": changes}))


def _hold_out_new(
    ratings: Matrix, request: FitRequest, ancestor: Ancestor, item_tags: sparse.csr_array | None
) -> Split:
    new, seed = ancestor.new_ratings, request.seed
    held_out = new.select(
        lottery(seed, new.users, new.items) < min(_HELD_OUT_SHARE, _MOST_HELD_OUT / len(new))
    )
    is_held = _Membership(held_out)
    train = ratings.filter(lambda some: ~is_held(some))
    expected = ancestor.fit.report.rank_detection.rank
    return Split(
        train,
        held_out,
        prepare(train, biases=request.biases, seed=seed, item_tags=item_tags, expected_rank=expected),
    )


class _Membership:
    """Tells which entries are in a small matrix."""

    def __init__(self, matrix: RatingMatrix) -> None:
        self._width = matrix.shape[ITEMS]
        self._cells = matrix.users.astype(np.int64) * self._width + matrix.items

    def __call__(self, some: Entries) -> Mask:
        cells = some.users.astype(np.int64) * self._width + some.items
        found: Mask = (
            self._cells[np.minimum(np.searchsorted(self._cells, cells), len(self._cells) - 1)] == cells
        )
        return found


def _inherited(report: Report, request: FitRequest, scale: Scale) -> Choices:
    if report.regularization is None:
        return Choices(headroom=report.rank > report.rank_detection.rank + (not request.biases))
    return Choices(report.regularization / scale.spread / ALGORITHMS[request.algorithm].regularization_share)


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
    is_late = _Membership(late)

    def surprises(current: Solution) -> Matrix:
        return whole.ratings.recompute(
            lambda some: np.where(is_late(some), some.values - current.at(some), 0)
        )

    regressors = np.column_stack((solution.items, np.ones(len(solution.items), solution.items.dtype)))
    rows = surprises(solution).rows(USERS, solution.users.dtype)
    shifts = regress(rows, regressors, prior_of(whole, solution).precision).means
    biases: Biases = replace(solution.biases, users=solution.biases.users + shifts[:, -1])
    solution = replace(solution, users=solution.users + shifts[:, :-1], biases=biases)
    if whole.biases:
        item_shifts = surprises(solution).sums()[ITEMS] / (
            whole.ratings.counts[ITEMS] + biases.item_shrinkage
        )
        solution = replace(solution, biases=replace(biases, items=biases.items + item_shifts))
    return solution
