"""Passes over the ratings as a bipartite graph of users and items."""

import numpy as np

from ..arrays import Floats, Integers
from .jit import kernel


@kernel
def neighbour_sums(starts: Integers, columns: Integers, vector: Floats) -> Floats:
    """For each row, the sum of `vector` over its columns."""
    sums = np.empty(len(starts) - 1)
    for row in range(len(sums)):
        subtotal = 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            subtotal += vector[np.uint32(columns[entry])]
        sums[row] = subtotal
    return sums


@kernel
def arrivals(items: Integers, item_count: int, weights: Floats, messages: Floats) -> Floats:
    """For each item, the weighted sum of the messages that its users send it, one along each entry."""
    arriving = np.zeros(item_count)
    for entry in range(len(items)):
        arriving[np.uint32(items[entry])] += weights[entry] * messages[entry]
    return arriving


@kernel
def non_backtracking_step(
    user_starts: Integers, items: Integers, weights: Floats, messages: Floats, arriving: Floats, gain: float
) -> Floats:
    """The users' next messages, times `gain`, once the items have answered.

    A node sends along an edge the weighted sum of what came in on its other edges.
    """
    passed = np.empty_like(messages)
    for user in range(len(user_starts) - 1):
        span = range(np.uint64(user_starts[user]), np.uint64(user_starts[user + 1]))
        returned = 0.0
        for entry in span:
            weight = weights[entry]
            passed[entry] = weight * max(arriving[np.uint32(items[entry])] - weight * messages[entry], 0.0)
            returned += passed[entry]
        for entry in span:
            passed[entry] = gain * (returned - passed[entry])
    return passed
