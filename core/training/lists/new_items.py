"""Teaching the ranker which of the items with no history suit whom.

The held-out actions have few such items, and those are of one kind: whatever came out last. So part of the
catalogue is hidden as if it had only just been posted, and users are asked which of those items they want.
Only the signals that read content know anything of a new item, so no other is fitted again or consulted.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Mask
from ...data.hashing import hashed_uniform
from ...data.matrix import ITEMS
from ...evaluation.questions import LogSplit
from ...evaluation.replay import replay
from ...model.factor_model import FactorModel
from ...recommend.recommender import Recommender
from ...recommend.signals.low_rank import LowRank
from ...recommend.signals.popularity import Popularity
from ...recommend.signals.table import Signals
from .examples import example_of
from .network import Example
from .past import Past
from .signals import fit_term_effects, with_content_rows

_FOLDS = 3  # one is hidden at a time: fewer leave less of the catalogue to learn what a term means from
_ENOUGH_ITEMS = 6000  # hidden in all. Each fold costs a regression, so a large catalogue takes only one.
_MOST_QUESTIONS = 900  # enough for the few features that a new item has
_FEWEST_ACTIONS = 3  # a user with fewer seldom has both a history and an answer


def new_item_examples(split: LogSplit, past: Past, most: int, seed: int) -> Iterator[Example]:
    """At most that many, and none without content. No held-out action has a part in them."""
    if not len(past.lists.signals.content.vocabulary):
        return
    log, rng = split.log, np.random.default_rng(seed)
    fold_of = (hashed_uniform(seed + 4, np.arange(log.shape[ITEMS])) * _FOLDS).astype(int)
    folds = min(math.ceil(_ENOUGH_ITEMS * _FOLDS / len(fold_of)), _FOLDS)
    users = np.flatnonzero(np.diff(log.user_starts) >= _FEWEST_ACTIONS)
    for fold in range(folds):
        is_hidden, asking = fold_of == fold, rng.permutation(users)[: min(most, _MOST_QUESTIONS) // folds]
        theirs = log.select(np.isin(log.users, asking) & ~split.is_held_out)
        by_item, recommender = (
            LogSplit(theirs, is_hidden[theirs.items], "random"),
            _unaware_of(is_hidden, past, seed),
        )
        allowed = np.pad(is_hidden, (0, recommender.item_count - len(is_hidden)))
        for case in replay(by_item, recommender, by_item.questions(len(asking), seed)):
            if example := example_of(case, recommender.shortlist(case.query, allowed), rng):
                yield example


def _unaware_of(is_hidden: Mask, past: Past, seed: int) -> Recommender:
    signals, trend = past.lists.signals, past.lists.trend
    counts = np.where(is_hidden, 0, signals.popularity.counts)
    directions = signals.low_rank.directions * ~is_hidden[:, None]
    signals = Signals(
        Popularity.of(counts),
        low_rank=LowRank(directions=directions),
        content=signals.content.with_tastes(counts, directions),
    )
    model = _unrated(past.model, is_hidden)
    lists = replace(
        past.lists,
        signals=signals,
        trend=replace(trend, levels=trend.levels[:0]),  # It still tells the time.
        term_effects=fit_term_effects(model, signals, seed),
    )
    return Recommender(with_content_rows(model, lists), lists)


def _unrated(model: FactorModel, is_hidden: Mask) -> FactorModel:
    items, unknown = model.items, model.unknown_item
    is_unrated = is_hidden | (items.count == 0)
    items = replace(
        items,
        factors=np.where(is_unrated[:, None], unknown.factors, items.factors),
        bias=np.where(is_unrated, unknown.bias, items.bias),
        count=np.where(is_unrated, 0, items.count),
    )
    return replace(model, items=items)
