"""Choosing the blend on held-out ratings, and measuring lists by them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.matrix import ITEMS, USERS, Matrix
from rankfill._core.model import Model
from rankfill._core.ranking import lists
from rankfill._core.ranking.links import Linker
from rankfill._core.ranking.ranker import SOFTNESS_PER_STDDEV, Blend, Ranker
from rankfill._core.ratings import RatingMatrix

LIST_LENGTH = 10
_MOST_USERS, _FEWEST_USERS = 1500, 10
_GAINS = 1 / np.log2(np.arange(LIST_LENGTH) + 2)
# Each is searched outwards from the default, one after the other.
_CHOICES = {
    "neighbours": (0.0, 0.2, 1.0, 5.0),
    "ridge": (0.0625, 0.25, 1.0, 4.0, 16.0, 64.0),
    "popularity": (0.02, 0.3, 3.0, 30.0),
    "emphasis": (0.2, 0.4, 0.75, 1.5, 3.0),
}


def good_rating(values: Floats) -> float:
    """The line between liked and not: halfway between the two values that split the ratings most evenly."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) == 1:
        return float(levels[0])
    below = int(np.argmin(np.abs(2 * np.cumsum(counts[:-1]) - len(values))))
    return float(levels[below] + levels[below + 1]) / 2


def build_ranker(linker: Linker, blend: Blend, stddev: float) -> Ranker:
    good = good_rating(linker.sample.values)
    return Ranker(linker.links(blend), linker.by_popularity, blend, good, stddev * SOFTNESS_PER_STDDEV)


class ListJudge:
    """nDCG@10 over the whole catalogue, for a sample of users: a hit is a held-out item that they liked."""

    def __init__(self, train: Matrix, held_out: RatingMatrix, good: float, seed: int) -> None:
        liked = held_out.select((held_out.values >= good) & (train.counts[USERS][held_out.users] > 0))
        self._users = np.sort(np.random.default_rng(seed).permutation(np.unique(liked.users))[:_MOST_USERS])
        is_judged = np.isin(np.arange(train.shape[USERS]), self._users)
        self._rated, self._liked = (
            part.pattern.by_user(np.ones(len(part), np.bool_)).to_scipy(part.shape[ITEMS])[self._users]
            for part in (train.filter(lambda some: is_judged[some.users]).collect(), liked)
        )

    @property
    def has_enough_users(self) -> bool:
        return len(self._users) >= _FEWEST_USERS

    def of_model(self, model: Model) -> Floats:
        rated = self._rated.indptr.astype(np.int64), self._rated.indices
        found = lists.by_relevance(model, model.users.take(self._users), *rated, LIST_LENGTH)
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


def choose_blend(
    model: Model, linker: Linker, judge: ListJudge, checkpoint: Callable[[float], None]
) -> Blend:
    """Coordinate search from the defaults, which give way only to a gain that is unlikely to be chance."""

    @cache
    def scores(blend: Blend) -> Floats:
        return judge.of_model(
            replace(model, ranker=replace(model.ranker, links=linker.links(blend), blend=blend))
        )

    def is_better(blend: Blend, than: Blend) -> bool:
        gains = scores(blend) - scores(than)
        return bool(gains.mean() > gains.std() / np.sqrt(len(gains)))

    best = Blend()
    for done, (name, values) in enumerate(_CHOICES.items()):
        start = values.index(getattr(best, name))
        for path in (values[start + 1 :], values[:start][::-1]):
            for value in path:
                checkpoint(done / len(_CHOICES))
                candidate = replace(best, **{name: value})
                if not is_better(candidate, best):
                    break
                best = candidate
            if getattr(best, name) != values[start]:
                break
    return best
