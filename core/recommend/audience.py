"""Lists of users: those who would want an item, and those who are like someone. Users are as of the fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..data.svd import COUNT_SOFTENING
from ..model.factor_model import FactorModel
from .query import Query
from .recommender import Recommender
from .rules import Ranked
from .similarity import similarities

_STAND_INS = 10  # the similar items that speak for one with little history
_THIN = 0.25  # of the usual length of a taste, added to each so that one shared hit is no perfect match
_WIDENING = 8  # each batch of users is this many times the last, so a strict filter takes few
_LARGEST_BATCH = 20_000  # users, which a caller looks up at once
_LEAST_PICK = 0.05  # of the best user's pick, added to all so that liking orders those who have none


@dataclass(frozen=True)
class Audiences:
    model: FactorModel
    tastes: Floats  # a row for each user in the space of the low-rank signal, or nothing in an older model

    def interest_in(self, recommender: Recommender, item: int) -> Floats:
        """For each user, how likely they are to pick the item, times how likely to rate it well."""
        live, users = recommender.live, self.model.users
        scores: Floats = np.ones(len(users), np.float32)
        if self.tastes.size:
            picks = np.maximum(self.tastes @ self._direction(recommender, item), 0)
            scores = picks / max(float(picks.max()), 1e-12) + _LEAST_PICK
        if self.model.rating_count:
            row = live.rows(np.array([item]))
            tastes = users.factors @ row.factors[0].astype(users.factors.dtype)
            scores = scores * live.liking.chance(self.model.scale.mean + row.bias + users.bias + tastes)
        return scores

    def likeness_to(self, recommender: Recommender, query: Query) -> Floats:
        """For each user a cosine, of what the two chose and of how they rate. Empty if nothing is known."""
        vectors, user = recommender.lists.signals.low_rank.vectors, query.user
        own = vectors[user.items[user.items < len(vectors)], : self.tastes.shape[1]].sum(axis=0)
        ours = own, user.row.factors[0] * (user.row.count[0] > 0)
        parts = [
            theirs @ (mine / np.linalg.norm(mine)).astype(theirs.dtype) / lengths
            for mine, (theirs, lengths) in zip(ours, self._spaces, strict=True)
            if mine.any()
        ]
        return np.mean(parts, axis=0) if parts else np.zeros(0)

    @cached_property
    def _spaces(self) -> list[tuple[Floats, Floats]]:
        spaces = self.tastes, self.model.users.factors
        lengths = (np.sqrt(np.einsum("ij,ij->i", each, each)) for each in spaces)
        softened = (each + _THIN * each.sum() / max(len(each), 1) + 1e-12 for each in lengths)
        return list(zip(spaces, softened, strict=True))

    def _direction(self, recommender: Recommender, item: int) -> Floats:
        live, rank = recommender.live, self.tastes.shape[1]
        item = int(live.leaders_of(np.array([item]))[0])
        directions, count = live.directions[:, :rank], live.fitted_counts[item : item + 1].sum()
        own: Floats = directions[item : item + 1].sum(axis=0)
        if count >= COUNT_SOFTENING:
            return own
        alike = similarities(recommender.lists, live, item)[: len(directions)]
        items, weights = Ranked(np.arange(len(alike)), np.maximum(alike, 0)).best(_STAND_INS)
        borrowed = weights @ directions[items] / max(weights.sum(), 1e-12)
        direction: Floats = (count * own + (COUNT_SOFTENING - count) * borrowed).astype(self.tastes.dtype)
        return direction


def best_first(scores: Floats, first: int) -> Iterator[Integers]:
    """All the users in batches that grow, so that a caller who needs few sorts few."""
    done, end = 0, first
    while done < len(scores):
        bar = np.partition(scores, -end)[-end] if end < len(scores) else -np.inf
        users = np.flatnonzero(scores >= bar)
        users = users[np.argsort(-scores[users], kind="stable")][done:end]
        for start in range(0, len(users), _LARGEST_BATCH):
            yield users[start : start + _LARGEST_BATCH]
        done, end = end, end * _WIDENING
