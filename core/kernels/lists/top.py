"""Picking the best of many scores. Equal scores go to the lower index, so that pages never overlap."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import inlined, kernel

# In the bits of a single-precision number, this much less is a quarter.
_QUARTER = 1 << 24
# And this much is under half a percent.
_NEARLY_EQUAL = 1 << 15


@inlined
def is_worse(score: float, item: int, other_score: float, other_item: int) -> bool:
    return score < other_score or (score == other_score and item > other_item)


@kernel
def offer(scores: Floats, items: Integers, score: float, item: int) -> None:
    """Put an entry into a heap whose root is its worst, in place of that root if the entry is better."""
    if is_worse(scores[0], items[0], score, item):
        _replace_root(scores, items, score, item)


@inlined
def _replace_root(scores: Floats, items: Integers, score: float, item: int) -> None:
    place = 0
    while 2 * place + 1 < len(scores):
        child = 2 * place + 1
        if child + 1 < len(scores) and is_worse(
            scores[child + 1], items[child + 1], scores[child], items[child]
        ):
            child += 1
        if not is_worse(scores[child], items[child], score, item):
            break
        scores[place], items[place] = scores[child], items[child]
        place = child
    scores[place], items[place] = score, item


@kernel
def sort_heap(scores: Floats, items: Integers) -> None:
    """Turn a heap into a list, the best first."""
    for last in range(len(scores) - 1, 0, -1):
        score, item = scores[last], items[last]
        scores[last], items[last] = scores[0], items[0]
        _replace_root(scores[:last], items[:last], score, item)


@inlined
def append_offered(heap: Integers, items: Integers, count: int) -> int:
    """Copy a heap's items to `items` from `count` on, and return the new count. -1 is an empty place."""
    for item in heap:
        if item >= 0:
            items[count] = item
            count += 1
    return count


@kernel
def best_first(items: Integers, scores: Floats, k: int) -> tuple[Integers, Floats]:
    """The k best, but none whose score is −∞."""
    size, count = min(k, len(items)), 0
    best, highest = np.full(size, -1, np.int32), np.full(size, -np.inf)
    for place in range(len(items) if size else 0):
        if scores[place] >= highest[0] and scores[place] > -np.inf:
            offer(highest, best, scores[place], items[place])
            count += 1
    sort_heap(highest, best)
    return best[:count], highest[:count]


@kernel
def mark_highest(values: Floats, costs: Floats, budget: float, is_marked: Integers) -> None:
    """Mark the highest positive values while their costs fit the budget.

    Of nearly equal ones the earlier go first, and a cost of zero leaves its value out. The cut is found by
    bisection, which unlike a heap has no branch to guess, and takes a whole vector of values at a time.
    """
    bits = values.view(np.int32)  # Positive numbers are in the order of their bits.
    low, high, spent = 0, 0, 0.0
    if _cost_above(bits, costs, 0) > budget:
        high = _largest(bits)
    while high - low > _NEARLY_EQUAL and spent < budget:
        # The cut is seldom far below the highest value, so look there first.
        middle = max((low + high) // 2, high - _QUARTER)
        cost = _cost_above(bits, costs, middle)
        if cost > budget:
            low = middle
        else:
            high, spent = middle, cost
    for place in range(len(bits)):
        is_marked[place] |= (bits[place] > np.int32(high)) & (costs[place] > 0)
    for place in range(len(bits) if high > 0 and spent < budget else 0):
        if low < bits[place] <= high and 0 < costs[place] <= budget - spent:
            is_marked[place] = True
            spent += costs[place]


@inlined
def _largest(bits: Integers) -> int:
    largest = np.int32(0)
    for place in range(len(bits)):
        largest = max(largest, bits[place])
    return int(largest)


@inlined
def _cost_above(bits: Integers, costs: Floats, cut: int) -> float:
    cost, least = np.float32(0), np.int32(cut)
    for place in range(len(bits)):
        cost += costs[place] * np.float32(bits[place] > least)
    return float(cost)
