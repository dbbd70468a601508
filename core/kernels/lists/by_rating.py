"""The items with the highest predicted rating for one user, exactly."""

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..jit import inlined, kernel
from ..vector import CACHE_LINE, prefetch
from .top import offer, sort_heap

# Widens a bound by more than rounding in single precision can add to what it bounds.
_LEEWAY = 1e-3
_LEVEL_LEEWAY = 1e-12  # The same for the level, which is added in double precision.
RUN = 64  # items ruled out at once: a longer run has fewer branches, and is ruled out less often


@kernel
def _dot(factors: Floats, item: int, taste: Floats) -> float:
    # Not inlined: every caller must sum in one order, or an item's score would depend on the route to it.
    dot = taste.dtype.type(0)
    for column in range(len(taste)):
        dot += factors[np.uint32(item), column] * taste[column]
    return float(dot)


@kernel
def best_by_rating(
    factors: Floats, bias: Floats, counts: Integers, order: Integers, traits: Floats, peaks: Floats,
    taste: Floats, level: float, ceiling: float, penalty: float, eligible: Mask,
    scores: Floats, best: Integers,
) -> None:  # fmt: skip
    """List the best eligible items by min(level + bias + factors·taste, ceiling) − penalty / √(1 + count).

    The product is at most that of the two lengths, which rules most items out before their factors are read.
    `order`, `traits` and `peaks` are those of `ByLength`.
    """
    scores[:], best[:] = -np.inf, 0
    taste_length = np.float32((1 + _LEEWAY) * np.sqrt(np.sum(taste * taste)))
    least_penalty, hopeful = np.float32((1 - _LEEWAY) * penalty), np.empty(RUN, np.int32)
    for run in range(peaks.shape[1]):
        margin = scores[0] - level
        needed = np.float32(margin - _LEEWAY * abs(margin) - _LEVEL_LEEWAY * abs(level))
        if _bound(peaks, run, taste_length, least_penalty) < needed:
            continue
        count = 0
        for place in range(run * RUN, min((run + 1) * RUN, len(order))):
            hopeful[count] = order[place]
            count += bool(_bound(traits, place, taste_length, least_penalty) >= needed)
        # Their rows lie all over memory, so all are sent for before the first is read.
        for place in range(count):
            for offset in range(0, len(taste), CACHE_LINE):
                prefetch(factors, hopeful[place] * len(taste) + offset)
            prefetch(bias, hopeful[place])
        for place in range(count):
            item = hopeful[place]
            if eligible[item]:
                score = min(level + bias[item] + _dot(factors, item, taste), ceiling)
                if score >= scores[0]:
                    offer(scores, best, score - penalty / np.sqrt(1.0 + counts[item]), item)
    sort_heap(scores, best)


@inlined
def _bound(traits: Floats, place: int, taste_length: np.float32, penalty: np.float32) -> float:
    at = np.uint64(place)
    return float(traits[0, at] * taste_length + traits[1, at] + traits[2, at] * penalty)
