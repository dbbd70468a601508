"""Which items come soon after, or soon before, which others."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import kernel
from .top import offer


@kernel
def count_transitions(
    first: int, last: int, item_starts: Integers, occurrences: Integers,
    users: Integers, items: Integers, places: Integers, votes: Floats,
    by_distance: Floats, target_scale: Floats,
    starts: Integers, targets: Integers, weights: Floats,
) -> None:  # fmt: skip
    """For the items `first` to `last`, the others that lie most often near them in a user's log.

    `occurrences` lists each item's rows of the log. A row that is d places later adds by_distance[reach + d]
    votes, where `reach` is the middle of that array. Rows at one time have one place. `weights` must come
    zeroed.
    """
    sums, reach = np.zeros(len(target_scale), np.float32), len(by_distance) // 2
    touched = np.empty(len(target_scale) + 1, np.uint32)
    before, after = reach * (by_distance[: reach + 1].max() > 0), reach * (by_distance[reach:].max() > 0)
    for source in range(first, last):
        count = 0
        for row in occurrences[item_starts[source] : item_starts[source + 1]]:
            for other in range(max(row - before, 0), min(row + after + 1, len(items))):
                distance = places[other] - places[row]
                if (
                    users[other] == users[row]
                    and abs(distance) <= reach
                    and by_distance[reach + distance] > 0
                ):
                    target = np.uint32(items[other])
                    touched[np.uint32(count)] = target
                    count += sums[target] == 0
                    sums[target] += by_distance[reach + distance] * votes[row]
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
    users: Integers, rows: Integers, places: Integers, votes: Floats, fades: Floats, counts: Floats
) -> None:
    """Add fades[d] to counts[0, a, b] wherever b comes d places after a in a user's log, for d of 1 or more.

    Pairs at one place go to counts[1]. `rows` gives each action's row of `counts`, or -1.
    """
    for action, source in enumerate(rows):
        for other in range(action + 1, min(action + len(fades), len(rows)) if source >= 0 else 0):
            if users[other] != users[action]:
                break
            if rows[other] >= 0:
                distance = places[other] - places[action]
                counts[int(distance == 0), source, rows[other]] += fades[distance] * np.sqrt(
                    votes[action] * votes[other]
                )
