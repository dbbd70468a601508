"""One user's best items, in each of the orders."""

import threading
from typing import NamedTuple

import numpy as np

from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.kernels.top import best_by_rating, best_by_relevance
from rankfill._core.model import Model
from rankfill._core.profiles import Profiles
from rankfill._core.uncertainty import thinness

_EVERYTHING = np.empty(0, np.bool_)
_LEAST_LOG_ODDS = -200.0


class Ranked(NamedTuple):
    items: Integers
    scores: Floats

    def best(self, k: int) -> "Ranked":
        """The best first, and on a tie the lower index. A score of −∞ marks a place that is not filled."""
        items, scores = self
        if len(scores) > 4 * k > 0:
            contenders = scores >= np.partition(scores, -k)[-k]
            items, scores = items[contenders], scores[contenders]
        order = np.lexsort((items, -scores))[: min(k, np.count_nonzero(scores > -np.inf))]
        return Ranked(items[order], scores[order])


class _Scratch(threading.local):
    """Arrays as long as the catalogue, kept zeroed: to clear them would cost more than a search."""

    size = -1

    def arrays(self, size: int) -> tuple[Floats, Integers, Integers]:
        if size > self.size:
            self._arrays = np.zeros(size, np.float32), np.zeros(size, np.uint8), np.zeros(size + 1, np.int32)
            self.size = size
        return self._arrays


_scratch = _Scratch()


def by_relevance(
    model: Model, user: Profiles, rated: Integers, k: int, eligible: Mask | None = None
) -> Ranked:
    """The k most relevant of the model's own items, in no order. `rated` holds only such items."""
    ranker, items = model.ranker, model.items
    found, floor = _empty_heap(k), ranker.blend.popularity * _chance_per_rating(model, user)
    best_by_relevance(
        ranker.links.starts, ranker.links.columns, ranker.links.values, ranker.by_popularity,
        items.factors, items.bias, items.count,
        rated.astype(np.int32), user.factors[0].astype(items.factors.dtype), _margin(model, user),
        float(ranker.softness), float(ranker.blend.emphasis), floor,
        _read_only(_EVERYTHING if eligible is None else eligible),
        *_scratch.arrays(len(items)), found.scores, found.items,
    )  # fmt: skip
    return found


def relevance_of_new(model: Model, user: Profiles, new: Profiles) -> Floats:
    """New items have no links yet, so their popularity stands for the pick in full."""
    blend = model.ranker.blend
    pick = max(blend.popularity, 1.0) * _chance_per_rating(model, user) * (1 + new.count)
    relevance: Floats = pick * like(model, user, new) ** blend.emphasis
    return relevance


def like(model: Model, user: Profiles, items: Profiles) -> Floats:
    log_odds = (model.expect(user, items) - model.ranker.good_rating) / model.ranker.softness
    chance: Floats = 1 / (1 + np.exp(-np.maximum(log_odds, _LEAST_LOG_ODDS)))
    return chance


def by_rating(model: Model, user: Profiles, doubt: float, k: int, eligible: Mask) -> Ranked:
    """The k of the model's own items with the highest `cautious_rating`, in no order."""
    items, found = model.items, _empty_heap(k)
    taste = user.factors[0].astype(items.factors.dtype)
    best_by_rating(
        items.factors, items.bias, items.count, taste, float(doubt), eligible, found.scores, found.items
    )
    return Ranked(found.items, found.scores + (model.scale.mean + float(user.bias[0])))


def cautious_rating(model: Model, user: Profiles, items: Profiles, doubt: float) -> Floats:
    """The predicted rating, less `doubt` for an item with no rating and less of it for one with many."""
    return model.expect(user, items) - doubt * thinness(items)


def _margin(model: Model, user: Profiles) -> float:
    return model.scale.mean + float(user.bias[0]) - model.ranker.good_rating


def _chance_per_rating(model: Model, user: Profiles) -> float:
    """If the user chose by popularity alone, an item's chance would be this times its count."""
    return (1 + int(user.count[0])) / (1 + model.rating_count)


def _read_only(mask: Mask) -> Mask:
    """Numba would compile once for each kind."""
    view = mask.view()
    view.flags.writeable = False
    return view


def _empty_heap(k: int) -> Ranked:
    return Ranked(np.zeros(max(k, 1), np.int32), np.full(max(k, 1), -np.inf))
