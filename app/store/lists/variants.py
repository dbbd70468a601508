"""In credit, a variant stands for any of its group.

So actions and lists are compared by *product*: one number for all of a group's variants, and its key for any
other item. `groups` is by key.
"""

import numpy as np

from rankfill._core.arrays import Integers
from rankfill._core.data.groups import NO_GROUP


def product_of(groups: Integers, key: int) -> int:
    """It is negative for a variant."""
    return key if key >= len(groups) or groups[key] == NO_GROUP else -1 - int(groups[key])


def products_of(groups: Integers, keys: Integers) -> Integers:
    products = keys.astype(np.int64)
    known = np.flatnonzero(keys < len(groups))
    variants = known[groups[keys[known]] != NO_GROUP]
    products[variants] = -1 - groups[keys[variants]]
    return products
