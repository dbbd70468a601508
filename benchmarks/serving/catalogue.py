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
from rankfill._core.assembly import assemble
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.model import Model
from rankfill._core.preparation import prepare
from rankfill._core.ranking import lists
from rankfill._core.ranking.links import Linker
from rankfill._core.ranking.ranker import Blend
from rankfill._core.ranking.tuning import build_ranker
from rankfill._core.ratings import RatingMatrix
from rankfill._core.recommender import Order, Person, Recommender
from rankfill._core.selection import USUAL_REGULARIZATION
from rankfill._core.solvers.als import Als
from rankfill._core.solvers.base import run
from rankfill._core.solvers.options import AlsOptions

_K, _RANK, _TRUE_RANK, _SWEEPS = 10, 32, 8, 5
_RATINGS_PER_ITEM, _RATINGS_PER_USER = 4, 80
_PEOPLE = 100


def huge_catalogue(items: int) -> Iterator[Result]:
    ratings = _generate(items)
    model = _fit(ratings)
    recommender, starts = Recommender(model), ratings.pattern.user_starts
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


def _fit(ratings: RatingMatrix) -> Model:
    """Without the validation of a whole fit, which would take minutes."""
    with serial_blas():
        prepared = prepare(ratings, biases=True, seed=0)
        problem = replace(prepared.problem, rank=_RANK, regularization=USUAL_REGULARIZATION)
        options = AlsOptions(max_sweeps=_SWEEPS)
        model = assemble(problem, run(Als(problem, options), options).solution, prepared.scale)
        return replace(model, ranker=build_ranker(Linker(ratings, 0), Blend(), prepared.scale.spread))


def _seconds_each(answer: Callable[[Person], object], people: list[Person]) -> float:
    answer(people[0])
    began = time.thread_time()
    for person in people:
        answer(person)
    return (time.thread_time() - began) / len(people)


def _scan(model: Model, person: Person) -> np.ndarray:
    return _best_unrated(person, model.items.factors @ person.profile.factors[0] + model.items.bias)


def _exhaustive(model: Model, person: Person, order: Order) -> np.ndarray:
    user, items, ranker = person.profile, model.items, model.ranker
    if order == "rating":
        return _best_unrated(person, lists.cautious_rating(model, user, items, lists.Caution.on(model.scale)))
    linked = ranker.links.to_scipy(len(items))[person.items].sum(axis=0)
    by_popularity = (1.0 + user.count) * (1 + items.count) / (1 + model.rating_count)
    pick = np.maximum(linked, 0) + ranker.blend.popularity * by_popularity
    return _best_unrated(person, pick * lists.like(model, user, items) ** ranker.blend.emphasis)


def _best_unrated(person: Person, scores: np.ndarray) -> np.ndarray:
    scores[person.items] = -np.inf
    best = np.argpartition(scores, -_K)[-_K:]
    return best[np.argsort(-scores[best])]
