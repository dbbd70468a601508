"""Top-10 in a huge catalogue, in this process and on one thread, from a user's history to their list.

The data is generated: dated ratings, about four an item, and at least one of each. The factors are five
sweeps of ALS at rank 32, and the signals are those of any fit. The ranker is learned on a smaller set.

The yardstick is a NumPy scan that ranks by factors and bias alone. A filter goes through the server's own
columns, which remember its mask, so it is also timed with a new text each time. Recall is against scoring
every item of the catalogue by the order's own formula.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from benchmarks.generated import generate_log
from benchmarks.results import Result, timed
from rankfill._app.serving.active_model import LoadedModel
from rankfill._app.serving.catalogue import Catalogue
from rankfill._app.serving.options import ListOptions
from rankfill._app.serving.shaping import spec_of
from rankfill._app.serving.view import View
from rankfill._app.store.live import ItemRow
from rankfill._core.data.actions import Actions
from rankfill._core.data.dataset import Dataset
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.model.assembly import assemble
from rankfill._core.recommend.by_rating import LowerBound
from rankfill._core.recommend.candidates import Evidence
from rankfill._core.recommend.signals.fit_input import FitInput
from rankfill._core.recommend.spec import ListSpec, Order
from rankfill._core.recommend.users.history import History
from rankfill._core.solvers.als import Als
from rankfill._core.solvers.base import run
from rankfill._core.solvers.options import AlsOptions
from rankfill._core.solvers.preparation import standardise
from rankfill._core.training.hyperparameters import USUAL_REGULARIZATION
from rankfill._core.training.lists.ranker import learn_ranker
from rankfill._core.training.lists.signals import fit_lists
from rankfill._core.training.trained import TrainedModel

_K, _RANK, _SWEEPS = 10, 32, 5
_RATINGS_PER_ITEM, _RATINGS_PER_USER = 4, 80
_RANKER_ITEMS = 10_000
_TIMED_USERS, _RECALLED_USERS, _SCORED_AT_ONCE = 100, 10, 4096
# Prices are whole numbers from 0 to 999, and have nothing to do with popularity.
_PRICES, _PRICE_LIMITS = 1000, {"half": 500, "a thousandth": 1}


class _User(NamedTuple):
    row: int
    history: History


def huge_catalogue(items: int) -> Iterator[Result]:
    log = _generate(items)
    seconds, view = timed(lambda: _view_of(_fit(log)))
    ranker = "a learned" if view.recommender.lists.ranker.is_learned else "the fixed"
    print(f"  Built {items:,} items with {len(log):,} ratings and {ranker} ranker in {seconds:.0f} s.")
    rows = np.random.default_rng(0).choice(np.unique(log.users), _TIMED_USERS, replace=False).tolist()
    users = [_User(row, History.in_log(log, slice(*log.user_starts[row : row + 2]))) for row in rows]
    with serial_blas():
        scan = _seconds_each(partial(_scan, view), users)
        for order in ("relevance", "rating"):
            yield from _measure(view, users, order, scan)


def _measure(view: View, users: list[_User], order: Order, scan: float) -> Iterator[Result]:
    def top(condition: str | None, user: _User) -> np.ndarray:
        eligible, query = (
            spec_of(view, ListOptions(filter=condition), order).eligible,
            view.recommender.query(user.history, row=user.row),
        )
        return view.recommender.recommend(query, ListSpec(_K, order, eligible)).items

    scored = [(user, _every_score(view, user, order)) for user in users[:_RECALLED_USERS]]

    def recall(condition: str | None) -> str:
        eligible = spec_of(view, ListOptions(filter=condition), order).eligible
        hits = [
            np.isin(_best(np.where(eligible, scores, -np.inf), user), top(condition, user))
            for user, scores in scored
        ]
        return f"recall {np.concatenate(hits).mean():.2f} for {len(scored)} users"

    plain = _seconds_each(partial(top, None), users)
    name = f"Speed of a top-10 by {order} among {len(view.item_keys):,} items"
    yield Result(
        name, f"{_ms(plain)}, {recall(None)}", f"{_ms(scan)} for the scan", scan / plain, at_least=12
    )
    if order != "relevance":
        return
    beside = f"{_ms(plain)} unfiltered"
    for share, limit in _PRICE_LIMITS.items():
        name, condition = f"Time with a filter that keeps {share}", f"price < {limit}"
        seconds = _seconds_each(partial(top, condition), users)
        yield Result(name, f"{_ms(seconds)}, {recall(condition)}", beside, seconds / plain, at_most=5)
        reworded = (f"price < {limit - 1}.{number}" for number in count(1))
        seconds = _seconds_each(lambda user, texts=reworded: top(next(texts), user), users)
        yield Result(f"{name}, new each time", _ms(seconds), beside, seconds / plain, at_most=5)


def _generate(items: int) -> Actions:
    ratings = items * _RATINGS_PER_ITEM
    return generate_log(ratings, (ratings // _RATINGS_PER_USER, items))


def _fit(log: Actions) -> TrainedModel:
    """Without the rank detection and the validation of a whole fit, which would take minutes."""
    with serial_blas():
        prepared = standardise(Dataset(log.ratings()))
        problem = replace(prepared.problem, rank=_RANK, regularization=USUAL_REGULARIZATION)
        options = AlsOptions(max_sweeps=_SWEEPS)
        model = assemble(problem, run(Als(problem, options), options).solution, prepared.scale)
        lists = fit_lists(FitInput(log), model, prepared.scale.spread, has_times=True)
        learned = learn_ranker(FitInput(_generate(min(log.shape[1], _RANKER_ITEMS))), lambda _: None)
    return TrainedModel(model, replace(lists, ranker=learned.ranker))


def _view_of(model: TrainedModel) -> View:
    """What a server holds once it has loaded the model and read the items."""
    items = len(model.factor_model.items)
    prices = np.random.default_rng(0).permutation(items) % _PRICES
    rows = [
        ItemRow(key, str(key), None, (), False, 0, 0.0, None, {"price": price})
        for key, price in enumerate(prices.tolist(), start=1)
    ]
    (catalogue := Catalogue()).update(rows, revision=1, last_key=items)
    return View.of(LoadedModel(1, 1, model, np.zeros(0, np.int32), np.arange(1, items + 1)), catalogue)


def _seconds_each(answer: Callable[[_User], object], users: list[_User]) -> float:
    answer(users[0])
    began = time.thread_time()
    for user in users:
        answer(user)
    return (time.thread_time() - began) / len(users)


def _scan(view: View, user: _User) -> np.ndarray:
    model = view.recommender.model
    return _best(model.items.factors @ model.users.factors[user.row] + model.items.bias, user)


def _every_score(view: View, user: _User, order: Order) -> np.ndarray:
    recommender, model = view.recommender, view.recommender.model
    query = recommender.query(user.history, row=user.row)
    if order == "rating":
        return LowerBound.on(model.scale).score(model, query.user.row, model.items)
    evidence = Evidence(recommender.lists.signals, query, recommender.live)
    items = np.arange(len(model.items), dtype=np.int32)
    blocks = np.split(items, range(_SCORED_AT_ONCE, len(items), _SCORED_AT_ONCE))
    return np.concatenate([recommender.lists.ranker.score(evidence.features(block)) for block in blocks])


def _best(scores: np.ndarray, user: _User) -> np.ndarray:
    scores[user.history.items] = -np.inf
    best = np.argpartition(scores, -_K)[-_K:]
    best = best[np.argsort(-scores[best])]
    return best[scores[best] > -np.inf]


def _ms(seconds: float) -> str:
    return f"{1e3 * seconds:.2f} ms"
