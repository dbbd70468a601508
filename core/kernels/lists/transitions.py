"""Which items come soon after, or soon before, which others."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import inlined, kernel
from ..vector import CACHE_LINE, prefetch
from .top import offer

# An item's actions lie all over the log, so they are fetched this many ahead.
_AHEAD = 4


@kernel
def count_transitions(
    first: int, last: int, item_starts: Integers, occurrences: Integers,
    users: Integers, items: Integers, places: Integers, votes: Floats,
    by_distance: Floats, target_scale: Floats,
    starts: Integers, targets: Integers, weights: Floats,
) -> None:  # fmt: skip
    """For the items `first` to `last`, the others that lie most often near them in a user's log.

    `occurrences` lists each item's rows of the log. A row that is d places later adds by_distance[reach + d]
    votes, where `reach` is the middle of that array. Rows at one time have one place, and no place is
    skipped. `weights` must come zeroed.
    """
    sums, reach = np.zeros(len(target_scale), np.float32), len(by_distance) // 2
    touched = np.empty(len(target_scale) + 1, np.uint32)
    before, after = reach * (by_distance[: reach + 1].max() > 0), reach * (by_distance[reach:].max() > 0)
    for source in range(first, last):
        # As in `cooccur`, many sums are quicker to look through than to keep note of.
        work = (item_starts[source + 1] - item_starts[source]) * (before + after)
        count, is_dense = 0, work > len(sums) // 4
        for at in range(item_starts[source], item_starts[source + 1]):
            row, following = occurrences[at], occurrences[min(at + _AHEAD, len(occurrences) - 1)]
            for near in range(following - before, following + after + CACHE_LINE, CACHE_LINE):
                _prefetch_actions(users, items, places, votes, near)
            start, end = max(row - before, 0), min(row + after + 1, len(items))
            while users[start] != users[row]:
                start += 1
            while users[end - 1] != users[row]:
                end -= 1
            offset, vote = reach - places[row], votes[row]
            for other in range(np.uint64(start), np.uint64(end)):
                target = np.uint32(items[other])
                weight = by_distance[np.uint32(offset + places[other])] * vote
                if not is_dense:
                    touched[np.uint32(count)] = target
                    count += (sums[target] == 0) & (weight > 0)
                sums[target] += weight
        for each in range(np.uint32(len(sums) if is_dense else 0)):
            touched[np.uint32(count)] = each
            count += sums[each] != 0
        strongest, chosen = (
            weights[starts[source] : starts[source + 1]],
            targets[starts[source] : starts[source + 1]],
        )
        for target in touched[:count]:
            strength = sums[target] * target_scale[target]
            if target != source and strength >= strongest[0]:
                offer(strongest, chosen, strength, target)
            sums[target] = 0


@kernel
def count_faded_pairs(
    first: int, last: int, item_starts: Integers, occurrences: Integers, item_rows: Integers,
    users: Integers, rows: Integers, places: Integers, weights: Floats, fades: Floats, counts: Floats,
) -> None:  # fmt: skip
    """Add fades[d] to counts[0, a, b] wherever b comes d places after a in a user's log, for d of 1 or more.

    It does so for the items a from `first` to `last`, times both actions' weights. Pairs at one place go to
    counts[1]. `item_rows` gives each item's row of `counts`, or -1, and `rows` each action's.
    """
    for item in range(first, last):
        source = item_rows[item]
        for at in range(item_starts[item], item_starts[item + 1] if source >= 0 else 0):
            action, following = occurrences[at], occurrences[min(at + _AHEAD, len(occurrences) - 1)]
            _prefetch_actions(users, rows, places, weights, following)
            _prefetch_actions(users, rows, places, weights, following + CACHE_LINE)
            for other in range(np.uint64(action + 1), np.uint64(min(action + len(fades), len(rows)))):
                if users[other] != users[action]:
                    break
                if rows[other] >= 0:
                    distance = np.uint32(places[other] - places[action])
                    weight = fades[distance] * weights[action] * weights[other]
                    counts[np.uint8(distance == 0), np.uint32(source), np.uint32(rows[other])] += weight


@inlined
def _prefetch_actions(users: Integers, items: Integers, places: Integers, votes: Floats, row: int) -> None:
    prefetch(users, row)
    prefetch(items, row)
    prefetch(places, row)
    prefetch(votes, row)
