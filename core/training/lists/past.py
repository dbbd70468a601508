"""The model as it would have been before the held-out actions."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Integers
from ...codes import RATING
from ...data.hashing import hashed_uniform
from ...data.matrix import ITEMS
from ...data.ratings import RatingMatrix
from ...evaluation.questions import LogSplit
from ...model.factor_model import FactorModel
from ...recommend.list_model import ListModel
from ...recommend.ranker import Ranker
from ...recommend.recommender import Recommender
from ...recommend.signals.fit_input import FitInput
from .dislikes import dislikes_spread
from .quick_model import quick_model
from .signals import content_predicts, fit_lists, with_content_rows

_COLD_SHARE = 0.04  # of the items are made new: more teach the ranker about those, and weaken the signals
_UNTOUCHED_SHARE = 0.03  # of the items, all among those, also lose their actions


@dataclass(frozen=True)
class Past:
    model: FactorModel
    lists: ListModel  # its ranker has only what takes no questions to find out
    taken_up: Integers  # by how many users, for those that were made new

    def recommender(self) -> Recommender:
        """Each has a trend of its own."""
        recommender = Recommender(self.model, self.lists)
        recommender.live.trend.totals[: len(self.taken_up)] = self.taken_up
        return recommender


def fit_the_past(split: LogSplit, data: FitInput) -> Past | None:
    """None if nothing is left to fit."""
    content, seed = data.content, data.seed
    log, held_out = split.log, split.log.items[split.is_held_out]
    past = log.select(~split.is_held_out)
    is_new = np.bincount(past.items, minlength=log.shape[ITEMS]) == 0
    draws, cold = hashed_uniform(seed + 2, np.arange(len(is_new))), np.zeros(len(is_new), np.bool_)
    # Where few new items came by themselves, some are made new, so that the ranker learns how to place them.
    # Given content to go by, most of those have not even been taken up yet.
    if np.count_nonzero(is_new[held_out]) < _COLD_SHARE / 2 * len(held_out):
        cold = draws < _COLD_SHARE
        if content is not None:
            past = past.select(draws[past.items] >= _UNTOUCHED_SHARE)
    is_cold = cold[past.items]
    if is_cold.all():
        return None
    since = past.select(is_cold)
    model, stddev = quick_model(past.select(~is_cold & (past.kinds == RATING)).ratings(), content, seed)
    lists = fit_lists(replace(data, log=past), model, stddev, has_times=split.by == "time", cold=cold)
    model = _with_new_ratings(with_content_rows(model, lists), since.ratings())
    ranker = Ranker(
        content_emphasis=float(content_predicts(lists, past, seed)),
        dislikes_spread=dislikes_spread(lists, past),
    )
    return Past(model, replace(lists, ranker=ranker), since.pairs().counts[ITEMS])


def _with_new_ratings(model: FactorModel, ratings: RatingMatrix) -> FactorModel:
    """The items that were made new get the bias that a server would give them from their ratings."""
    counts, items = ratings.counts[ITEMS], model.items
    rated = model.new_item_biases(counts, ratings.sums()[ITEMS] / np.maximum(counts, 1))
    return replace(model, items=replace(items, bias=items.bias + (rated - model.unknown_item.bias)))
