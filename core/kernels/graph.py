"""Passes over the ratings as a bipartite graph of users and items."""

import numpy as np

from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.kernels.jit import kernel


@kernel
def two_core(
    user_starts: Integers, item_starts: Integers, users: Integers, items: Integers, item_order: Integers
) -> Mask:
    """Which entries remain once every user or item with a single rating is removed, over and over."""
    user_count = len(user_starts) - 1
    degrees = np.concatenate((user_starts[1:] - user_starts[:-1], item_starts[1:] - item_starts[:-1]))
    kept = np.ones(len(users), np.bool_)
    for start in range(len(degrees)):
        node = start
        # Removing a leaf can only make a leaf of its one neighbour, so follow that chain.
        while degrees[node] == 1:
            is_user = node < user_count
            place = user_starts[node] if is_user else item_starts[node - user_count]
            while not kept[place if is_user else item_order[place]]:
                place += 1
            entry = place if is_user else item_order[place]
            kept[entry] = False
            degrees[node] = 0
            node = user_count + items[entry] if is_user else users[entry]
            degrees[node] -= 1
    return kept


@kernel
def non_backtracking_step(
    user_starts: Integers, items: Integers, item_count: int, weights: Floats, messages: Floats, gain: float
) -> float:
    """Pass `messages`, one for each entry from its user, on to the items and back. Returns their new sum.

    A node sends along an edge the weighted sum of what came in on its other edges, here times `gain`.
    """
    arriving = np.zeros(item_count)
    for entry in range(len(items)):
        arriving[np.uint32(items[entry])] += weights[entry] * messages[entry]
    everything = 0.0
    for user in range(len(user_starts) - 1):
        span = range(np.uint64(user_starts[user]), np.uint64(user_starts[user + 1]))
        returned = 0.0
        for entry in span:
            weight = weights[entry]
            messages[entry] = weight * max(arriving[np.uint32(items[entry])] - weight * messages[entry], 0.0)
            returned += messages[entry]
        for entry in span:
            messages[entry] = gain * (returned - messages[entry])
            everything += messages[entry]
    return everything
