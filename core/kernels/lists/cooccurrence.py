"""Which items are chosen by the same people."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import kernel
from ..vector import CACHE_LINE, prefetch
from .top import offer

_PREFETCHED_LINES = 16  # of a user's items at most, so that a heavy user's do not flood the cache


@kernel
def cooccur(
    first: int, last: int, item_starts: Integers, raters: Integers, user_starts: Integers, items: Integers,
    user_weights: Floats, target_scale: Floats, places: Integers, gram: Floats,
    starts: Integers, all_targets: Integers, all_weights: Floats,
) -> None:  # fmt: skip
    """Rows `first` to `last` of Xᵀ·diag(user_weights)·X for the 0/1 matrix X, never held whole.

    Items that have a place in `gram` go there too. Each row, times `target_scale` and without its diagonal,
    is offered to that row's weights, which must come zeroed.
    """
    sums = np.zeros(len(target_scale), np.float32)
    touched = np.empty(len(target_scale) + 1, np.uint32)
    for source in range(first, last):
        theirs, work = raters[item_starts[source] : item_starts[source + 1]], 0
        for user in theirs:
            work += user_starts[user + 1] - user_starts[user]
        # Where the sums outnumber the items, it is quicker to look at all than to note which are touched.
        count, is_dense = 0, work > len(sums)
        for place, user in enumerate(theirs):
            weight, chosen = user_weights[user], items[user_starts[user] : user_starts[user + 1]]
            following = theirs[min(place + 1, len(theirs) - 1)]
            start, end = user_starts[following], user_starts[following + 1]
            for entry in range(start, min(end, start + _PREFETCHED_LINES * CACHE_LINE), CACHE_LINE):
                prefetch(items, entry)
            if is_dense:
                for target in chosen:
                    sums[np.uint32(target)] += weight
            else:
                for target in chosen:
                    touched[np.uint32(count)] = target
                    count += sums[np.uint32(target)] == 0
                    sums[np.uint32(target)] += weight
        for target in range(len(sums) if is_dense else 0):
            touched[np.uint32(count)] = target
            count += sums[target] != 0
        weights = all_weights[starts[source] : starts[source + 1]]
        targets = all_targets[starts[source] : starts[source + 1]]
        for target in touched[:count]:
            if places[source] >= 0 and places[target] >= 0:
                gram[places[source], places[target]] = sums[target]
            strength = sums[target] * target_scale[target]
            if target != source and strength >= weights[0]:
                offer(weights, targets, strength, target)
            sums[target] = 0
