"""Users' best items, in each of the orders."""

import threading
from typing import NamedTuple

import numpy as np

from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.kernels.threads import fixed_bounds, run_blocks
from rankfill._core.kernels.top import best_by_rating, best_by_relevance
from rankfill._core.model import Model, Scale
from rankfill._core.profiles import Profiles
from rankfill._core.uncertainty import thinness

_EVERYTHING = np.empty(0, np.bool_)
_LEAST_LOG_ODDS = -200.0
_USERS_PER_BLOCK = 64
_ITEMS_PER_FAVOURITE = 256


class Ranked(NamedTuple):
    items: Integers
    scores: Floats

    def best(self, k: int) -> "Ranked":
        """The best first, and on a tie the lower index. A score of −∞ marks a place that is not filled."""
        items, scores = self.items.ravel(), self.scores.ravel()
        if len(scores) > 4 * k > 0:
            contenders = scores >= np.partition(scores, -k)[-k]
            items, scores = items[contenders], scores[contenders]
        order = np.lexsort((items, -scores))[: min(k, np.count_nonzero(scores > -np.inf))]
        return Ranked(items[order], scores[order])

    def first(self, k: int) -> "Ranked":
        """The same, of a single row that is in order already."""
        filled = min(k, np.count_nonzero(self.scores > -np.inf))
        return Ranked(self.items[0, :filled], self.scores[0, :filled])


class Caution(NamedTuple):
    """How a predicted rating is held back. The default leaves it as it is."""

    ceiling: float = np.inf
    doubt: float = 0.0  # subtracted in full for an item with no rating, and less with each that it has

    @classmethod
    def on(cls, scale: Scale) -> "Caution":
        """No credit past the top of the scale, less the standard error of the item's mean rating."""
        return cls(float(scale.high), float(scale.spread))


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
    model: Model, users: Profiles, starts: Integers, rated: Integers, k: int, eligible: Mask | None = None
) -> Ranked:
    """A row for each user with their k most relevant of the model's own items, as `Ranked.best` orders them.

    User n has rated the items rated[starts[n]:starts[n + 1]], which are all the model's own.
    """
    ranker, links, items, count = model.ranker, model.ranker.links, model.items, len(starts) - 1
    found = _room_for(count, k)
    shared = (
        links.starts, links.columns, links.values, ranker.by_popularity,
        items.factors, items.bias, items.count, float(ranker.softness), float(ranker.blend.emphasis),
        starts, rated.astype(np.int32), users.factors.astype(items.factors.dtype),
        users.bias.astype(np.float64), float(model.scale.mean - ranker.good_rating),
        users.count.astype(np.int64), ranker.blend.popularity / (1 + model.rating_count),
        _read_only(eligible),
    )  # fmt: skip

    def search(first: int, last: int) -> None:
        best_by_relevance(first, last, *shared, *_scratch.arrays(len(items)), found.scores, found.items)

    if count == 1:
        search(0, 1)
    else:
        run_blocks(search, fixed_bounds(count, _USERS_PER_BLOCK))
    return found


def relevance_of_new(model: Model, user: Profiles, new: Profiles) -> Floats:
    """New items have no links yet, so their popularity stands for the pick in full."""
    blend = model.ranker.blend
    pick = max(blend.popularity, 1.0) * (1.0 + user.count) * (1 + new.count) / (1 + model.rating_count)
    relevance: Floats = pick * like(model, user, new) ** blend.emphasis
    return relevance


def like(model: Model, user: Profiles, items: Profiles) -> Floats:
    log_odds = (model.expect(user, items) - model.ranker.good_rating) / model.ranker.softness
    chance: Floats = 1 / (1 + np.exp(-np.maximum(log_odds, _LEAST_LOG_ODDS)))
    return chance


def by_rating(model: Model, user: Profiles, caution: Caution, k: int, eligible: Mask) -> Ranked:
    """One row with the k of the model's own items whose `cautious_rating` is highest, the best first."""
    items, found = model.items, _room_for(1, k)
    taste, level = user.factors[0].astype(items.factors.dtype), model.scale.mean + float(user.bias[0])
    favourites = model.ranker.by_popularity[: len(items) // _ITEMS_PER_FAVOURITE]
    best_by_rating(
        items.factors, model.item_lengths, items.bias, items.count, taste, level, *caution,
        eligible, favourites, found.scores[0], found.items[0],
    )  # fmt: skip
    return found


def cautious_rating(model: Model, user: Profiles, items: Profiles, caution: Caution) -> Floats:
    capped: Floats = np.minimum(model.expect(user, items), caution.ceiling)
    return capped - caution.doubt * thinness(items)


def _read_only(mask: Mask | None) -> Mask:
    """Numba would compile once for each kind of array."""
    view = (_EVERYTHING if mask is None else mask).view()
    view.setflags(write=False)
    return view


def _room_for(count: int, k: int) -> Ranked:
    shape = count, max(k, 1)
    return Ranked(np.empty(shape, np.int64), np.empty(shape))
