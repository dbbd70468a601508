"""The items with the highest predicted rating for one user, exactly."""

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..jit import inlined, kernel
from .top import offer, sort_heap

# Widens a bound by more than rounding in single precision can add to what it bounds.
_LEEWAY = 1e-3
_LEVEL_LEEWAY = 1e-12  # The same for the level, which is added in double precision.
_RUN = 64  # items ruled out at once: a longer run has fewer branches, and is ruled out less often


@kernel
def _dot(factors: Floats, item: int, taste: Floats) -> float:
    # Not inlined: every caller must sum in one order, or an item's score would depend on the route to it.
    dot = taste.dtype.type(0)
    for column in range(len(taste)):
        dot += factors[np.uint32(item), column] * taste[column]
    return float(dot)


@kernel
def best_by_rating(
    factors: Floats, lengths: Floats, bias: Floats, counts: Integers, taste: Floats, level: float,
    ceiling: float, penalty: float, eligible: Mask, favourites: Integers, scores: Floats, best: Integers,
) -> None:  # fmt: skip
    """List the best eligible items by min(level + bias + factors·taste, ceiling) − penalty / √(1 + count).

    The product is at most that of the two lengths, which rules most items out before their factors are read.
    A first list, of the `favourites` alone, sets the score that the others have to reach.
    """
    scores[:], best[:] = -np.inf, 0
    for item in favourites:
        if eligible[item]:
            _offer_rating(factors, bias, counts, taste, level, ceiling, penalty, item, scores, best)
    floor = scores[0]

    scores[:], best[:] = -np.inf, 0
    taste_length = np.float32((1 + _LEEWAY) * np.sqrt(np.sum(taste * taste)))
    least_penalty = np.float32((1 - _LEEWAY) * penalty)
    for start in range(0, len(bias), _RUN):
        stop, margin = min(start + _RUN, len(bias)), max(scores[0], floor) - level
        needed, hopeful = np.float32(margin - _LEEWAY * abs(margin) - _LEVEL_LEEWAY * abs(level)), False
        # With no branch in it, this loop takes a whole vector of items at a time.
        for at in range(np.uint64(start), np.uint64(stop)):
            hopeful |= _may_reach(needed, bias[at] + lengths[at] * taste_length, least_penalty, counts[at])
        if not hopeful:
            continue
        for item in range(start, stop):
            most = bias[item] + lengths[item] * taste_length
            if _may_reach(needed, most, least_penalty, counts[item]) and eligible[item]:
                _offer_rating(factors, bias, counts, taste, level, ceiling, penalty, item, scores, best)
    sort_heap(scores, best)


@inlined
def _may_reach(needed: np.float32, most: float, penalty: np.float32, count: int) -> bool:
    return bool(most - penalty / np.sqrt(np.float32(count) + np.float32(1)) >= needed)


@inlined
def _offer_rating(
    factors: Floats, bias: Floats, counts: Integers, taste: Floats, level: float, ceiling: float,
    penalty: float, item: int, scores: Floats, best: Integers,
) -> None:  # fmt: skip
    score = min(level + bias[item] + _dot(factors, item, taste), ceiling)
    if score >= scores[0]:
        offer(scores, best, score - penalty / np.sqrt(1.0 + counts[item]), item)
