"""Top-10 in a huge catalogue, in the core, beside a NumPy scan of the same factors. Both get one thread.

The model is five sweeps of ALS at rank 32, with the default links, on generated ratings in which every item
has at least one and popularity follows Zipf's law. The scan ranks by factors and bias alone.
Recall is against scoring every item by the order's own formula.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.serving.results import Result
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.model.assembly import assemble
from rankfill._core.recommend.by_rating import LowerBound
from rankfill._core.recommend.list_model import ListModel
from rankfill._core.recommend.profile import UserProfile
from rankfill._core.recommend.ranker import Blend
from rankfill._core.recommend.recommender import Order
from rankfill._core.recommend.signals.item_weights import ItemWeightFitter
from rankfill._core.solvers.als import Als
from rankfill._core.solvers.base import run
from rankfill._core.solvers.options import AlsOptions
from rankfill._core.solvers.preparation import prepare
from rankfill._core.training.hyperparameters import USUAL_REGULARIZATION
from rankfill._core.training.trained import TrainedModel

_K, _RANK, _TRUE_RANK, _SWEEPS = 10, 32, 8, 5
_RATINGS_PER_ITEM, _RATINGS_PER_USER = 4, 80
_PEOPLE = 100


def huge_catalogue(items: int) -> Iterator[Result]:
    ratings = _generate(items)
    model = _fit(ratings)
    recommender, starts = model.recommender(), ratings.pattern.user_starts
    people = []
    for user in np.random.default_rng(0).choice(ratings.shape[0], _PEOPLE, replace=False).tolist():
        theirs = slice(starts[user], starts[user + 1])
        people.append(recommender.person(ratings.items[theirs], ratings.values[theirs], user))
    visible = np.ones(items, np.bool_)

    for order in ("relevance", "rating"):
        search = partial(recommender.recommend, k=_K, order=order, eligible=visible)
        with serial_blas():
            ours, yardstick = _seconds_each(search, people), _seconds_each(partial(_scan, model), people)
        recall = np.mean([np.isin(_exhaustive(model, one, order), search(one).items) for one in people])
        yield Result(
            f"Top-10 by {order} among {items:,} items",
            f"{1e3 * ours:.3f} ms with recall {recall:.3f} (target 0.99)",
            f"{1e3 * yardstick:.2f} ms for the scan",
            yardstick / ours,
            at_least=5,
        )


def _generate(items: int) -> RatingMatrix:
    rng = np.random.default_rng(0)
    count = items * _RATINGS_PER_ITEM
    activity = rng.lognormal(0, 1, count // _RATINGS_PER_USER)
    popularity = rng.permutation(1 / (np.arange(items) + 100))
    raters = rng.choice(len(activity), count, p=activity / activity.sum())
    rated = np.append(np.arange(items), rng.choice(items, count - items, p=popularity / popularity.sum()))
    tastes, traits = (rng.standard_normal((size, _TRUE_RANK), np.float32) for size in (len(activity), items))
    liking = np.einsum("ij,ij->i", tastes[raters], traits[rated]) * 0.6 / np.sqrt(_TRUE_RANK)
    values = 3.5 + liking + rng.normal(0, 0.4, items)[rated] + rng.normal(0, 0.6, count)
    return RatingMatrix.from_triplets(raters, rated, np.clip(np.round(values), 1, 5), (len(activity), items))


def _fit(ratings: RatingMatrix) -> TrainedModel:
    """Without the validation of a whole fit, which would take minutes."""
    with serial_blas():
        prepared = prepare(Dataset(ratings), biases=True, seed=0)
        problem = replace(prepared.problem, rank=_RANK, regularization=USUAL_REGULARIZATION)
        options = AlsOptions(max_sweeps=_SWEEPS)
        model = assemble(problem, run(Als(problem, options), options).solution, prepared.scale)
        return TrainedModel(
            model, ListModel.fit(ItemWeightFitter(ratings, 0), Blend(), prepared.scale.spread)
        )


def _seconds_each(answer: Callable[[UserProfile], object], people: list[UserProfile]) -> float:
    answer(people[0])
    began = time.thread_time()
    for person in people:
        answer(person)
    return (time.thread_time() - began) / len(people)


def _scan(model: TrainedModel, person: UserProfile) -> np.ndarray:
    items = model.factor_model.items
    return _best_unrated(person, items.factors @ person.row.factors[0] + items.bias)


def _exhaustive(trained: TrainedModel, person: UserProfile, order: Order) -> np.ndarray:
    model, lists = trained.factor_model, trained.list_model
    arguments = model, person.row, model.items
    if order == "rating":
        return _best_unrated(person, LowerBound.on(model.scale).score(*arguments))
    weights = lists.item_weights.rows.to_scipy(len(model.items))[person.items].sum(axis=0)
    signals = weights, lists.popularity.score(*arguments), lists.liking.score(*arguments)
    return _best_unrated(person, lists.ranker.score(*signals, is_new=np.zeros(len(weights), np.bool_)))


def _best_unrated(person: UserProfile, scores: np.ndarray) -> np.ndarray:
    scores[person.items] = -np.inf
    best = np.argpartition(scores, -_K)[-_K:]
    return best[np.argsort(-scores[best])]
