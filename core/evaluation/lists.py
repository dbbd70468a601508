"""Measuring lists by held-out ratings."""

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..data.matrix import ITEMS, USERS, Matrix
from ..data.ratings import RatingMatrix, collect
from ..model.factor_model import FactorModel
from ..recommend.candidates import most_relevant
from ..recommend.list_model import ListModel

LIST_LENGTH = 10
_MOST_USERS, _FEWEST_USERS = 1500, 10
_GAINS = 1 / np.log2(np.arange(LIST_LENGTH) + 2)


class RankingEvaluator:
    """nDCG@10 over the whole catalogue, for a sample of users: a hit is a held-out item that they liked."""

    def __init__(self, train: Matrix, held_out: RatingMatrix, good: float, seed: int) -> None:
        liked = held_out.select((held_out.values >= good) & (train.counts[USERS][held_out.users] > 0))
        self._users = np.sort(np.random.default_rng(seed).permutation(np.unique(liked.users))[:_MOST_USERS])
        is_judged = np.isin(np.arange(train.shape[USERS]), self._users)
        self._rated, self._liked = (
            part.pattern.by_user(np.ones(len(part), np.bool_)).to_scipy(part.shape[ITEMS])[self._users]
            for part in (collect(train.filter(lambda some: is_judged[some.users])), liked)
        )

    @property
    def has_enough_users(self) -> bool:
        return len(self._users) >= _FEWEST_USERS

    def of_model(self, model: FactorModel, lists: ListModel) -> Floats:
        rated = self._rated.indptr.astype(np.int64), self._rated.indices
        found = most_relevant(model, lists, model.users.take(self._users), *rated, LIST_LENGTH)
        return self._ndcg(found.items, found.scores > -np.inf)

    def of_popularity(self, by_popularity: Integers) -> Floats:
        leading = by_popularity[: np.diff(self._rated.indptr).max() + LIST_LENGTH]
        is_rated = self._rated[:, leading].toarray()
        places = np.argsort(is_rated, axis=1, kind="stable")[:, :LIST_LENGTH]
        return self._ndcg(leading[places], ~np.take_along_axis(is_rated, places, axis=1))

    def _ndcg(self, items: Integers, is_filled: Mask) -> Floats:
        """A row of `items` is one user's list, the best first."""
        users = np.broadcast_to(np.arange(len(items))[:, None], items.shape)
        hits = self._liked[users.ravel(), items.ravel()].reshape(items.shape) & is_filled
        ideal = np.cumsum(_GAINS)[np.minimum(np.diff(self._liked.indptr), LIST_LENGTH) - 1]
        ndcg: Floats = hits @ _GAINS[: hits.shape[1]] / ideal
        return ndcg
