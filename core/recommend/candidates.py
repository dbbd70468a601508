"""Which of the model's items are worth ranking.

The ranker's formula bounds what each signal can add, so one fused kernel finds the best items exactly while
it reads few of the others.
"""

import threading

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..kernels.lists.top import best_by_relevance
from ..kernels.threads import fixed_bounds, run_blocks
from ..model.factor_model import FactorModel
from ..model.profiles import Profiles
from .list_model import ListModel
from .rules import Ranked

_EVERYTHING = np.empty(0, np.bool_)
_USERS_PER_BLOCK = 64


class _Scratch(threading.local):
    """Arrays as long as the catalogue, kept zeroed: to clear them would cost more than a search."""

    size = -1

    def arrays(self, size: int) -> tuple[Floats, Integers, Integers]:
        if size > self.size:
            self._arrays = np.zeros(size, np.float32), np.zeros(size, np.uint8), np.zeros(size + 1, np.int32)
            self.size = size
        return self._arrays


_scratch = _Scratch()


def most_relevant(
    model: FactorModel,
    lists: ListModel,
    users: Profiles,
    starts: Integers,
    rated: Integers,
    k: int,
    eligible: Mask | None = None,
) -> Ranked:
    """A row for each user with their k most relevant of the model's own items, as `Ranked.best` orders them.

    User n has rated the items rated[starts[n]:starts[n + 1]], which are all the model's own.
    """
    blend, weights, items, count = lists.ranker, lists.item_weights.rows, model.items, len(starts) - 1
    found = _room_for(count, k)
    shared = (
        weights.starts, weights.columns, weights.values, lists.popularity.order,
        items.factors, items.bias, items.count, float(lists.liking.softness), float(blend.emphasis),
        starts, rated.astype(np.int32), users.factors.astype(items.factors.dtype),
        users.bias.astype(np.float64), float(model.scale.mean - lists.liking.good_rating),
        users.count.astype(np.int64), blend.popularity / (1 + model.rating_count),
        _read_only(eligible),
    )  # fmt: skip

    def search(first: int, last: int) -> None:
        best_by_relevance(first, last, *shared, *_scratch.arrays(len(items)), found.scores, found.items)

    if count == 1:
        search(0, 1)
    else:
        run_blocks(search, fixed_bounds(count, _USERS_PER_BLOCK))
    return found


def _read_only(mask: Mask | None) -> Mask:
    """Numba would compile once for each kind of array."""
    view = (_EVERYTHING if mask is None else mask).view()
    view.setflags(write=False)
    return view


def _room_for(count: int, k: int) -> Ranked:
    shape = count, max(k, 1)
    return Ranked(np.empty(shape, np.int64), np.empty(shape))
