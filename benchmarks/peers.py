"""Other libraries, each behind one small function. Install them with the `bench` extra."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import linalg, sparse

from benchmarks.splits import Split

Lists = Callable[[int], np.ndarray]

# EASE inverts a dense item-by-item matrix, so it gets only this many of the most rated items.
EASE_ITEMS = 12_000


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


def myfm_gibbs(split: Split) -> np.ndarray:
    """On ids alone: rank 16, 120 sweeps, and a prior each for users and for items."""
    from myfm import MyFMRegressor

    sides = [max(int(part[side].max()) for part in (split.train, split.test)) + 1 for side in (0, 1)]

    def one_hot(users: np.ndarray, items: np.ndarray) -> sparse.csr_matrix:
        columns = np.column_stack((users, items + sides[0])).ravel()
        return sparse.csr_matrix(
            (np.ones(len(columns)), columns, np.arange(0, len(columns) + 1, 2)), (len(users), sum(sides))
        )

    model = MyFMRegressor(rank=16, random_seed=0)
    model.fit(
        one_hot(*split.train[:2]), split.train.ratings, n_iter=120, n_kept_samples=100, group_shapes=sides
    )
    return model.predict(one_hot(*split.test[:2]))


def popular(split: Split) -> Lists:
    counts = np.bincount(split.train.items)
    return lambda user: split.best_unrated(user, counts)


def implicit_candidates(split: Split) -> Iterator[Lists]:
    """Implicit ALS on who rated what."""
    from implicit.cpu.als import AlternatingLeastSquares

    for factors, penalty, confidence in ((16, 10, 2), (64, 10, 2), (64, 50, 5)):
        model = AlternatingLeastSquares(factors, penalty, confidence, random_state=0)
        model.fit(split.chosen, show_progress=False)
        yield lambda user, model=model: split.best_unrated(
            user, model.item_factors @ model.user_factors[user]
        )


def ease_candidates(split: Split) -> Iterator[Lists]:
    """Steck 2019, which has no library of its own."""
    head = np.argsort(-np.bincount(split.train.items), kind="stable")[:EASE_ITEMS]
    chosen = split.chosen[:, head]
    gram = (chosen.T @ chosen).toarray()
    for penalty in (100, 300, 1000):
        system = gram.copy()
        system[np.diag_indices(len(head))] += penalty
        inverse = linalg.inv(system, overwrite_a=True, assume_a="pos")

        def top(user: int, inverse: np.ndarray = inverse) -> np.ndarray:
            scores = np.full(split.shape[1], -np.inf)
            scores[head] = -inverse[chosen[user].indices].sum(axis=0) / np.diag(inverse)
            return split.best_unrated(user, scores)

        yield top
