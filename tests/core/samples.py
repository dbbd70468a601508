"""Generated ratings for the core's tests."""

from functools import cache

import numpy as np

from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.recommend.users.history import History
from rankfill._core.training.factor_fit import fit_factors
from rankfill._core.training.full_fit import fit
from rankfill._core.training.request import FitRequest


def scattered(shape, count, seed=0):
    """Gaussian values in random cells."""
    rng = np.random.default_rng(seed)
    cells = rng.choice(shape[0] * shape[1], count, replace=False)
    return RatingMatrix.from_triplets(cells // shape[1], cells % shape[1], rng.normal(size=count), shape)


@cache
def stars(users=600, items=300, seed=0):
    """Ratings of 1 to 5, as a training part and a test part.

    As in real data the counts have heavy tails, people choose what suits them, and some are noisier.
    """
    rng = np.random.default_rng(seed)
    match = rng.normal(size=(users, 3)) @ rng.normal(size=(3, items)) / np.sqrt(3)
    appeal = np.exp(match + rng.normal(0, 0.9, (users, 1)) + rng.normal(0, 0.9, items))
    rows, columns = np.nonzero(rng.random((users, items)) < 1 - np.exp(-0.07 * appeal))
    expected = 3 + 0.7 * match + rng.normal(0, 0.3, (users, 1)) + rng.normal(0, 0.4, items)
    noise = rng.normal(size=len(rows)) * rng.uniform(0.3, 0.9, users)[rows]
    values = np.clip(np.rint(expected[rows, columns] + noise), 1, 5)
    ratings = RatingMatrix.from_triplets(rows, columns, values, (users, items))
    held = rng.random(len(ratings)) < 0.2
    return ratings.select(~held), ratings.select(held)


@cache
def fitted(algorithm="bayes"):
    return fit(Dataset(stars()[0]), FitRequest(algorithm=algorithm))


def factors_of(dataset, request):
    """A fit without the lists, which would take most of its time."""
    with serial_blas():
        return fit_factors(dataset, request, None)


def predicted(model, pairs):
    """A factor model's rating of each."""
    return model.predict(model.users.take(pairs.users), model.items.take(pairs.items)).rating


def person(recommender, ratings, user, *, folded=False):
    theirs = ratings.users == user
    history = History.of_ratings(ratings.items[theirs], ratings.values[theirs])
    return recommender.query(history, row=-1 if folded else user)


def rater(recommender, items=(), ratings=()):
    """Someone whom the model was not fitted on."""
    return recommender.query(History.of_ratings(np.array(items, int), np.array(ratings, float)))


def rmse(predicted, actual):
    return np.sqrt(np.mean((predicted - actual) ** 2))
