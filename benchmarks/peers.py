"""Other libraries, each behind one small function. Install them with the `bench` extra."""

import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from itertools import product
from typing import Any

import numpy as np
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

from benchmarks.results import THREADS
from benchmarks.splits import Part, Split

Lists = Callable[[int], np.ndarray]

# EASE inverts a dense item-by-item matrix, so it gets only this many of the most rated items.
EASE_ITEMS = 12_000
# From this many ratings on, myFM gains more from a higher rank than from a longer chain.
_MANY_RATINGS = 500_000
_DAY = 86_400


def surprise_trainset(split: Split) -> Any:
    from surprise import Dataset, Reader

    ratings = split.train.ratings
    rows = zip(*(column.tolist() for column in split.train), [None] * len(ratings), strict=True)
    return Dataset(Reader(rating_scale=(ratings.min(), ratings.max()))).construct_trainset([*rows])


def surprise_svd(split: Split) -> np.ndarray:
    """With its defaults."""
    from surprise import SVD

    model = SVD(random_state=0).fit(surprise_trainset(split))
    pairs = zip(split.test.users.tolist(), split.test.items.tolist(), strict=True)
    return np.array([model.predict(user, item).est for user, item in pairs])


def cmfrec_fit(split: Split, **settings: Any) -> Any:
    from cmfrec import CMF

    matrix = sparse.coo_matrix((split.train.ratings.astype(np.float32), split.train[:2]), split.shape)
    return CMF(verbose=False, precompute_for_predictions=False, random_state=0, **settings).fit(matrix)


def cmfrec_predict(split: Split, model: Any) -> np.ndarray:
    """An unknown user or item has zero factors and bias."""

    def rows(table: np.ndarray, indices: np.ndarray) -> np.ndarray:
        return np.concatenate((table, np.zeros_like(table[:1])))[np.minimum(indices, len(table))]

    users, items = split.test[:2]
    taste = np.sum(rows(model.A_, users) * rows(model.B_, items), axis=1)
    return model.glob_mean_ + rows(model.user_bias_, users) + rows(model.item_bias_, items) + taste


def cmfrec_candidates(split: Split) -> Iterator[np.ndarray]:
    """ALS with implicit features, at each of several λ in units of the ratings' spread."""
    for penalty in (10, 20, 40):
        spread = float(split.train.ratings.std())
        model = cmfrec_fit(
            split, k=32, lambda_=[*[5.0] * 2, *[penalty * spread] * 4], add_implicit_features=True
        )
        yield cmfrec_predict(split, model)


def myfm_gibbs(split: Split, *, with_days: bool = False) -> np.ndarray:
    """With implicit features: a user also has the items that they rated, and an item those who rated it.

    Rank 16 and 300 sweeps, or on a large set rank 32 and 200. Each of the four groups has its own prior.
    The day of each rating, one-hot, makes it Rendle's Bayesian timeSVD++ flipped.
    """
    from myfm import MyFMRegressor, RelationBlock

    def features(chosen: sparse.csr_matrix) -> sparse.csr_matrix:
        """A row for each id, and a last, empty one for any that only the test part has."""
        implicit = sparse.diags(np.maximum(chosen.getnnz(axis=1), 1) ** -0.5) @ chosen
        table = sparse.hstack((sparse.identity(chosen.shape[0]), implicit), "csr", np.float64)
        table.resize(table.shape[0] + 1, table.shape[1])
        return table

    tables = features(split.chosen), features(split.chosen.T.tocsr())
    train, test = (
        [RelationBlock(np.minimum(part[side], split.shape[side]), tables[side]) for side in (0, 1)]
        for part in (split.train, split.test)
    )
    rank, sweeps = (16, 300) if len(split.train.ratings) < _MANY_RATINGS else (32, 200)
    model, groups = MyFMRegressor(rank=rank, random_seed=0), [*split.shape, *split.shape[::-1]]
    days = None, None
    if with_days:
        known, places = np.unique(np.concatenate(split.times) // _DAY, return_inverse=True)
        one_hot, cut = sparse.identity(len(known), format="csr")[places], len(split.train.ratings)
        days, groups = (one_hot[:cut], one_hot[cut:]), [len(known), *groups]
    with redirect_stderr(io.StringIO()):  # It always draws a progress bar.
        model.fit(days[0], split.train.ratings, X_rel=train, n_iter=sweeps, group_shapes=groups)
    return model.predict(days[1], test, n_workers=THREADS)


def running_biases(split: Split, shrinkage: float, fade: float, weight: float) -> np.ndarray:
    """Biases that follow each rating in turn, plus `weight` times a fading mean of the user's last errors."""
    rows = Part(*map(np.append, split.train, split.test))
    mean, predicted = float(split.train.ratings.mean()), []
    by_user, by_item = defaultdict(lambda: [0.0, shrinkage, 0.0]), defaultdict(lambda: [0.0, shrinkage])
    for user, item, rating in zip(*(column.tolist() for column in rows), strict=True):
        theirs, its = by_user[user], by_item[item]
        user_bias, item_bias = theirs[0] / theirs[1], its[0] / its[1]
        error = rating - mean - user_bias - item_bias
        predicted.append(rating - error + weight * theirs[2])
        theirs[:] = theirs[0] + error + user_bias, theirs[1] + 1, fade * theirs[2] + (1 - fade) * error
        its[:] = its[0] + error + item_bias, its[1] + 1
    return np.array(predicted[len(split.train.ratings) :])


def running_bias_candidates(split: Split) -> Iterator[np.ndarray]:
    for setting in product((2, 5), (0.6, 0.9), (0.25, 0.6)):
        yield running_biases(split, *setting)


def libmf_fit(split: Split, sweeps: int) -> Any:
    """At rank 32, with both L2 penalties at 0.05."""
    with redirect_stdout(io.StringIO()):  # It prints where its library is.
        from libmf import mf

    penalties = {"lambda_p1": 0, "lambda_q1": 0, "lambda_p2": 0.05, "lambda_q2": 0.05}
    model = mf.MF(k=32, nr_iters=sweeps, nr_threads=THREADS, nr_bins=4 * THREADS, quiet=True, **penalties)
    # The binding misreads an array that is not in C's order.
    model.fit(np.ascontiguousarray(np.column_stack(split.train), np.float32))
    return model


def libmf_predict(split: Split, model: Any) -> np.ndarray:
    """An unknown user or item gets the mean."""
    users, items = split.test[:2]
    tastes = model.p_factors().take(users, axis=0, mode="clip")
    traits = model.q_factors().take(items, axis=0, mode="clip")
    is_known = (users < split.shape[0]) & (items < split.shape[1])
    return np.where(is_known, np.sum(tastes * traits, axis=1), split.train.ratings.mean())


def implicit_als(chosen: sparse.csr_matrix, factors: int, penalty: float, confidence: float) -> Any:
    """15 iterations. BLAS is held to one thread beside implicit's own, as it asks."""
    from implicit.cpu.als import AlternatingLeastSquares

    with threadpool_limits(1, "blas"):
        model = AlternatingLeastSquares(
            factors, penalty, confidence, iterations=15, num_threads=THREADS, random_state=0
        )
        model.fit(chosen, show_progress=False)
    return model


def ease_weights(chosen: sparse.csr_matrix, penalties: Iterable[int]) -> Iterator[tuple[int, np.ndarray]]:
    """Each penalty, with its weights from item to item (Steck 2019, which has no library of its own)."""
    gram = (chosen.T @ chosen).toarray()
    for penalty in penalties:
        system = gram.copy()
        system[np.diag_indices(len(gram))] += penalty
        with threadpool_limits(THREADS, "blas"):
            weights = np.ascontiguousarray(linalg.inv(system, overwrite_a=True, assume_a="pos"))
        weights /= -np.diag(weights)
        np.fill_diagonal(weights, 0)
        yield penalty, weights


def popular(split: Split) -> Lists:
    counts = np.bincount(split.train.items)
    return lambda user: split.best_unrated(user, counts)


def implicit_candidates(split: Split) -> Iterator[Lists]:
    """Implicit ALS on who rated what."""
    for setting in ((16, 10, 2), (64, 10, 2), (64, 50, 5)):
        model = implicit_als(split.chosen, *setting)
        yield lambda user, model=model: split.best_unrated(
            user, model.item_factors @ model.user_factors[user]
        )


def ease_candidates(split: Split) -> Iterator[Lists]:
    head = np.argsort(-np.bincount(split.train.items), kind="stable")[:EASE_ITEMS]
    chosen = split.chosen[:, head]
    for _, weights in ease_weights(chosen, (100, 300, 1000)):

        def top(user: int, weights: np.ndarray = weights) -> np.ndarray:
            scores = np.full(split.shape[1], -np.inf)
            scores[head] = weights[chosen[user].indices].sum(axis=0)
            return split.best_unrated(user, scores)

        yield top
