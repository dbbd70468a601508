"""The best k items for one user, exactly. Equal scores go to the lower index, so that pages never overlap."""

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..jit import inlined, kernel
from ..vector import CACHE_LINE, prefetch

_UNTOUCHED, _LINKED, _RATED = 0, 1, 2
# Widens a bound by more than rounding in single precision can add to what it bounds.
_LEEWAY = 1e-3
_LEVEL_LEEWAY = 1e-12  # The same for the level, which is added in double precision.
_RUN = 64


@inlined
def _is_worse(score: float, item: int, other_score: float, other_item: int) -> bool:
    return score < other_score or (score == other_score and item > other_item)


@kernel
def offer(scores: Floats, items: Integers, score: float, item: int) -> None:
    """Put an entry into a heap whose root is its worst, in place of that root if the entry is better."""
    if _is_worse(scores[0], items[0], score, item):
        _replace_root(scores, items, score, item)


@inlined
def _replace_root(scores: Floats, items: Integers, score: float, item: int) -> None:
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
def _sort(scores: Floats, items: Integers) -> None:
    """Turn a heap into a list, the best first."""
    for last in range(len(scores) - 1, 0, -1):
        score, item = scores[last], items[last]
        scores[last], items[last] = scores[0], items[0]
        _replace_root(scores[:last], items[:last], score, item)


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
    _sort(scores, best)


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


@kernel
def best_by_relevance(
    first: int, last: int, link_starts: Integers, link_targets: Integers, link_weights: Floats,
    by_popularity: Integers, factors: Floats, bias: Floats, counts: Integers,
    softness: float, emphasis: float,
    rated_starts: Integers, rated_items: Integers, tastes: Floats, user_bias: Floats, margin: float,
    user_counts: Integers, popularity: float,
    eligible: Mask, picks: Floats, states: Integers, touched: Integers, scores: Floats, best: Integers,
) -> None:  # fmt: skip
    """List each user's best unrated, eligible items by relevance. An empty `eligible` allows all.

    The pick bounds the relevance from above. So most linked items need no prediction, and the walk through
    the unlinked ones, most popular first, soon ends: the cost hardly depends on the size of the catalogue.
    Where a user's links outnumber the items, it is quicker to walk them all than to note which are linked.
    `picks` and `states` must come zeroed, and are left so.
    """
    for user in range(first, last):
        rated = rated_items[rated_starts[user] : rated_starts[user + 1]]
        links = 0
        for item in rated:
            states[item] = _RATED
            links += link_starts[item + 1] - link_starts[item]
        walks_all, linked = links > len(by_popularity), 0
        if walks_all:
            _sum_links(rated, link_starts, link_targets, link_weights, picks)
        else:
            linked = _follow_links(rated, link_starts, link_targets, link_weights, picks, states, touched)

        heap, taste, floor = scores[user], tastes[user], popularity * (1 + user_counts[user])
        heap[:], best[user] = -np.inf, 0
        for place in range(linked + len(by_popularity)):
            item = touched[place] if place < linked else by_popularity[place - linked]
            unseen = place < linked or states[np.uint32(item)] == _UNTOUCHED
            pick = max(picks[np.uint32(item)], 0.0) + floor * (1 + counts[np.uint32(item)])
            if pick < heap[0]:
                if place >= linked and not walks_all:
                    break
            elif unseen and (not len(eligible) or eligible[item]):
                log_odds = (_dot(factors, item, taste) + bias[item] + user_bias[user] + margin) / softness
                offer(heap, best[user], pick * (1 + np.exp(min(-log_odds, 200.0))) ** -emphasis, item)
        _sort(heap, best[user])

        if walks_all:
            picks[: len(by_popularity)] = 0
        for items in (touched[:linked], rated):
            for item in items:
                picks[item], states[item] = 0, _UNTOUCHED


@inlined
def _sum_links(rated: Integers, starts: Integers, targets: Integers, weights: Floats, picks: Floats) -> None:
    """While it sums one item's links, the next one's are on their way from memory."""
    for place, item in enumerate(rated):
        start, end = starts[item], starts[item + 1]
        ahead = starts[rated[min(place + 1, len(rated) - 1)]] - start
        rest = end - (end - start) % CACHE_LINE
        for line in range(start, rest, CACHE_LINE):
            prefetch(targets, line + ahead)
            prefetch(weights, line + ahead)
            for step in range(CACHE_LINE):
                link = np.uint64(line + step)
                picks[np.uint32(targets[link])] += weights[link]
        for late in range(np.uint64(rest), np.uint64(end)):
            picks[np.uint32(targets[late])] += weights[late]


@inlined
def _follow_links(
    rated: Integers, starts: Integers, targets: Integers, weights: Floats,
    picks: Floats, states: Integers, touched: Integers,
) -> int:  # fmt: skip
    """Sum the links too, and list the unrated items that they reach in `touched`. Returns how many."""
    linked = 0
    for item in rated:
        for link in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            target = np.uint32(targets[link])
            picks[target] += weights[link]
            touched[np.uint32(linked)] = target
            linked += states[target] == _UNTOUCHED
            states[target] |= _LINKED
    return linked
