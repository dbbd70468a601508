"""Which items are rated by the same people."""

import numpy as np

from rankfill._core.arrays import Floats, Integers
from rankfill._core.kernels.jit import kernel
from rankfill._core.kernels.top import offer


@kernel
def cooccur(
    first: int, last: int, item_starts: Integers, raters: Integers, user_starts: Integers, items: Integers,
    user_weights: Floats, target_scale: Floats, gram: Floats,
    link_starts: Integers, link_targets: Integers, link_weights: Floats,
) -> None:  # fmt: skip
    """Rows `first` to `last` of Xᵀ·diag(user_weights)·X for the 0/1 matrix X, never held whole.

    The top left corner goes to `gram`. Each row, times `target_scale` and without its diagonal, is offered
    to that row's links, which must come zeroed.
    """
    sums = np.zeros(len(target_scale), np.float32)
    touched = np.empty(len(target_scale) + 1, np.uint32)
    head = len(gram)
    for source in range(first, last):
        count = 0
        for user in raters[item_starts[source] : item_starts[source + 1]]:
            weight = user_weights[user]
            for entry in range(np.uint64(user_starts[user]), np.uint64(user_starts[user + 1])):
                target = np.uint32(items[entry])
                touched[np.uint32(count)] = target
                count += sums[target] == 0
                sums[target] += weight
        weights = link_weights[link_starts[source] : link_starts[source + 1]]
        targets = link_targets[link_starts[source] : link_starts[source + 1]]
        for target in touched[:count]:
            if source < head and target < head:
                gram[source, target] = sums[target]
            strength = sums[target] * target_scale[target]
            if target != source and strength >= weights[0]:
                offer(weights, targets, strength, target)
            sums[target] = 0
