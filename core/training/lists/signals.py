"""Fitting everything of the lists but the ranker, on one log."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...codes import DISMISSAL, RATING
from ...data.actions import Actions
from ...data.content import name_hash
from ...data.hashing import hashed_uniform
from ...data.matrix import USERS
from ...data.products import matmul
from ...kernels.entries import occurrences
from ...model.factor_model import FactorModel
from ...recommend.liking import Liking
from ...recommend.list_model import ListModel
from ...recommend.live.item_vectors import regress_on_terms
from ...recommend.live.trend import TrendState
from ...recommend.signals.fit_input import FitInput
from ...recommend.signals.table import Signals
from ...recommend.signals.update import Update
from ...recommend.users.event_weights import EventWeights

_MOST_OF_A_USER = 1000  # actions. The work of counting pairs grows with their square.
_LEAST_WEIGHT = 0.25  # an event type that weighs less is noise, such as an item merely being shown
_FEWEST_RATED_ITEMS = 20  # with fewer, a regression on content has too few to be checked on
_TERM_RIDGE = 2.0  # higher keeps a new item's factors nearer the usual ones
_CHECKING_SHARE = 0.25  # of the rated items, which say how far that regression is to be trusted
_FIRST_RATINGS = 3  # after more, the ranker finds a taste by itself
_HARDLY_ANYONE = 0.1  # as a share of the users who rate
_SHOWN_RANK = 32  # of the tastes that are stored for every user, and shown by a model without ratings
_PAIRS = 20_000  # of items, sampled to test whether content predicts: more detect a fainter effect
_CLEAR_LEAD = 4.0  # in standard errors


class Inheritance(NamedTuple):
    """What a warm refit's lists take from those of its base model."""

    lists: ListModel
    item_rows: Integers  # for each of today's items, its index in those, or -1
    keeps_vectors: bool = False

    def added_to(self, data: FitInput, counts: Integers) -> FitInput:
        """`counts` has each item's actions in the log of `data`."""
        lists, signals = self.lists, {type(each): each for each in vars(self.lists.signals).values()}
        return replace(
            data,
            singular_vectors=lists.signals.low_rank.singular_vectors(self.item_rows),
            keeps_vectors=self.keeps_vectors,
            update=Update.of(signals, lists.counted_actions, self.item_rows, counts),
        )


def fit_lists(
    data: FitInput, model: FactorModel, stddev: float, *, has_times: bool, cold: Mask | None = None,
    earlier: Inheritance | None = None,
) -> ListModel:  # fmt: skip
    """`stddev` is the usual error of the model's predictions. The signals learn nothing of `cold` items."""
    log, seed = data.log, data.seed
    types = np.array([name_hash(name) for name in log.types], np.uint32)
    # They are kept while the types are the same, since the ranker learned with them.
    event_weights = (
        earlier.lists.event_weights
        if earlier and np.array_equal(earlier.lists.event_types, types)
        else EventWeights.fit(log, seed)
    )
    ratings = log.values[log.kinds == RATING]
    interest = log.select(log.kinds != DISMISSAL)
    is_used = (event_weights.by_kind[interest.kinds] >= _LEAST_WEIGHT) & _sample_heavy_users(interest, seed)
    if cold is not None:
        is_used &= ~cold[interest.items]
    used = (interest if has_times else interest.without_times()).select(is_used)
    counts = occurrences(used.items, log.shape[1])
    data = earlier.added_to(data, counts) if earlier else data
    signals = Signals.fit(replace(data, log=used))
    del used  # It may be a copy of most of the log.
    liking = Liking.fit(ratings, stddev) if len(ratings) else Liking.on(model.scale)
    is_dislike = (interest.kinds == RATING) & liking.is_dislike(interest.values)
    return ListModel(
        signals,
        liking,
        event_weights=event_weights,
        trend=TrendState.fit(interest.select(~is_dislike)),
        event_types=types,
        has_times=has_times,
        counted_actions=data.update.counts if data.update else counts,
        first_ratings=_first_ratings(log),
        term_effects=fit_term_effects(model, signals, seed),
    )


def _first_ratings(log: Actions) -> int:
    """Where hardly anyone stops after a few ratings, the ranker has only seen those lead on to the hits."""
    counts = np.bincount(log.users[log.kinds == RATING])
    few = np.count_nonzero((counts > 0) & (counts <= _FIRST_RATINGS))
    return _FIRST_RATINGS if few < _HARDLY_ANYONE * np.count_nonzero(counts) else 0


def _sample_heavy_users(log: Actions, seed: int) -> Mask:
    """All the actions of most users, and a sample of the heaviest users'."""
    counts = np.diff(log.user_starts)
    is_kept = np.repeat(counts <= _MOST_OF_A_USER, counts)
    users = log.users[rows := np.flatnonzero(~is_kept)]
    # By the place in their history, since a newcomer moves the indices and would have it drawn afresh.
    is_kept[rows] = hashed_uniform(seed + 1, rows - log.user_starts[users]) < _MOST_OF_A_USER / counts[users]
    return is_kept


def fit_term_effects(model: FactorModel, signals: Signals, seed: int) -> Floats:
    """A regression of rated items' factors and biases on their content, shrunk as far as unseen items ask."""
    items, content, nothing = model.items, signals.content, np.zeros((0, 0), np.float32)
    rated = np.flatnonzero(items.count)
    if not len(content.vocabulary) or len(rated) < _FEWEST_RATED_ITEMS:
        return nothing
    vectors = content.vectors.by_item.to_scipy(len(content.vocabulary))[rated]
    targets = np.column_stack(
        (items.factors - model.unknown_item.factors, items.bias - model.unknown_item.bias)
    )[rated]
    weights = items.count[rated] / (items.count[rated] + model.item_shrinkage)
    centred = targets - np.average(targets, axis=0, weights=weights)
    unseen = hashed_uniform(seed, rated) < _CHECKING_SHARE
    guesses = vectors[unseen] @ regress_on_terms(
        vectors[~unseen], centred[~unseen], weights[~unseen], _TERM_RIDGE
    )
    weighted = guesses * weights[unseen, None]
    trust = np.sum(weighted * centred[unseen], axis=0) / np.maximum(np.sum(weighted * guesses, axis=0), 1e-30)
    effects: Floats = regress_on_terms(vectors, centred, weights, _TERM_RIDGE) * np.clip(trust, 0, 1)
    return effects.astype(np.float32)


def with_content_rows(model: FactorModel, lists: ListModel) -> FactorModel:
    """Give the model's unrated items the factors and the bias that their content predicts."""
    if not len(lists.term_effects) or lists.events_inform_ratings or model.items.count.all():
        return model
    items, content = model.items, lists.signals.content
    vectors = content.vectors.by_item.to_scipy(len(content.vocabulary))[: len(items)]
    effects = (vectors @ lists.term_effects * (items.count == 0)[:, None]).astype(items.bias.dtype)
    return replace(
        model, items=replace(items, factors=items.factors + effects[:, :-1], bias=items.bias + effects[:, -1])
    )


def user_tastes(log: Actions, lists: ListModel) -> Floats:
    """Each user's coordinates on the leading singular vectors, which are U where there are no ratings."""
    vectors = lists.signals.low_rank.vectors[:, :_SHOWN_RANK]
    if not vectors.size:
        return np.zeros((log.shape[0], 0), np.float32)
    chosen = lists.groups.pool(log.select(log.kinds != DISMISSAL).without_impressions())
    return np.ascontiguousarray(matmul(chosen.pairs().rows(USERS), vectors))


def content_predicts(lists: ListModel, log: Actions, seed: int) -> bool:
    """Whether two items of one user are clearly more alike in content than two of different users."""
    content, rng = lists.signals.content, np.random.default_rng(seed)
    if not len(content.vocabulary):
        return False
    vectors, chosen = content.vectors.by_item.to_scipy(len(content.vocabulary)), log.pairs().pattern
    one, theirs = chosen.pairs_of_one_user(min(_PAIRS, len(chosen.users)), rng)
    alike, by_chance = (
        vectors[one[one != other]].multiply(vectors[other[one != other]]).sum(axis=1)
        for other in (theirs, rng.permutation(theirs))
    )
    if min(len(alike), len(by_chance)) < 2:
        return False
    error = np.sqrt(alike.var() / len(alike) + by_chance.var() / len(by_chance))
    return bool(alike.mean() - by_chance.mean() > _CLEAR_LEAD * error)
