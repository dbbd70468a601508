"""The best k items for one user, exactly. Equal scores go to the lower index, so that pages never overlap."""

import numpy as np

from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.kernels.jit import inlined, kernel

_UNTOUCHED, _LINKED, _RATED = 0, 1, 2


@inlined
def _is_worse(score: float, item: int, other_score: float, other_item: int) -> bool:
    return score < other_score or (score == other_score and item > other_item)


@kernel
def offer(scores: Floats, items: Integers, score: float, item: int) -> None:
    """Put an entry into a heap whose root is its worst, in place of that root if the entry is better."""
    if not _is_worse(scores[0], items[0], score, item):
        return
    place = 0
    while 2 * place + 1 < len(scores):
        child = 2 * place + 1
        if child + 1 < len(scores) and _is_worse(
            scores[child + 1], items[child + 1], scores[child], items[child]
        ):
            child += 1
        if not _is_worse(scores[child], items[child], score, item):
            break
        scores[place], items[place] = scores[child], items[child]
        place = child
    scores[place], items[place] = score, item


@kernel
def _dot(factors: Floats, item: int, taste: Floats) -> float:
    # Not inlined: every caller must sum in one order, or an item's score would depend on the route to it.
    dot = taste.dtype.type(0)
    for column in range(len(taste)):
        dot += factors[np.uint32(item), column] * taste[column]
    return float(dot)


@kernel
def best_by_rating(
    factors: Floats, bias: Floats, counts: Integers, taste: Floats, level: float, ceiling: float, doubt: float,
    eligible: Mask, scores: Floats, best: Integers,
) -> None:  # fmt: skip
    """Offer the heap each eligible item at min(level + bias + factors·taste, ceiling) − doubt / √(1 + count)."""
    for item in range(len(bias)):
        if eligible[item]:
            score = min(level + bias[item] + _dot(factors, item, taste), ceiling)
            if score >= scores[0]:
                offer(scores, best, score - doubt / np.sqrt(1.0 + counts[item]), item)


@kernel
def best_by_relevance(
    first: int, last: int, link_starts: Integers, link_targets: Integers, link_weights: Floats,
    by_popularity: Integers, factors: Floats, bias: Floats, counts: Integers, softness: float, emphasis: float,
    rated_starts: Integers, rated_items: Integers, tastes: Floats, margins: Floats, floors: Floats,
    eligible: Mask, picks: Floats, states: Integers, touched: Integers, scores: Floats, best: Integers,
) -> None:  # fmt: skip
    """Offer each user's heap their unrated, eligible items by relevance. An empty `eligible` allows all.

    The pick bounds the relevance from above. So most linked items need no prediction, and the walk through
    the unlinked ones, most popular first, soon ends: the cost hardly depends on the size of the catalogue.
    `picks` and `states` must come zeroed, and are left so.
    """
    for user in range(first, last):
        rated = rated_items[rated_starts[user] : rated_starts[user + 1]]
        linked = _follow_links(rated, link_starts, link_targets, link_weights, picks, states, touched)
        heap, taste = scores[user], tastes[user]
        for place in range(linked + len(by_popularity)):
            item = touched[place] if place < linked else by_popularity[place - linked]
            if place >= linked and states[item] != _UNTOUCHED:
                continue
            pick = max(picks[item], 0.0) + floors[user] * (1 + counts[item])
            if pick < heap[0]:
                if place >= linked:
                    break
            elif not len(eligible) or eligible[item]:
                log_odds = (_dot(factors, item, taste) + bias[item] + margins[user]) / softness
                offer(heap, best[user], pick * (1 + np.exp(min(-log_odds, 200.0))) ** -emphasis, item)
        for items in (touched[:linked], rated):
            for item in items:
                picks[item], states[item] = 0, _UNTOUCHED


@inlined
def _follow_links(
    rated: Integers, starts: Integers, targets: Integers, weights: Floats,
    picks: Floats, states: Integers, touched: Integers,
) -> int:  # fmt: skip
    """Sum the links from the rated items into `picks`. Returns how many unrated items it put in `touched`."""
    for item in rated:
        states[item] = _RATED
    linked = 0
    for item in rated:
        for link in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            target = np.uint32(targets[link])
            picks[target] += weights[link]
            touched[np.uint32(linked)] = target
            linked += states[target] == _UNTOUCHED
            states[target] |= _LINKED
    return linked
