"""The single links between a user's items and each candidate, which a sum over the history hides."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import inlined, kernel
from ..vector import CACHE_LINE, prefetch

LINK_FEATURES = ("strongest", "links", "root_sum", "back_sum", "strongest_back", "links_back")
_AHEAD = 3  # rows that are on their way from memory while one is read


@inlined
def _fetch_ahead(starts: Integers, columns: Integers, items: Integers, place: int) -> None:
    item = min(items[min(place + _AHEAD, len(items) - 1)], len(starts) - 2)
    for entry in range(starts[item], starts[item + 1], CACHE_LINE):
        prefetch(columns, entry)


@kernel
def link_features(
    starts: Integers, columns: Integers, values: Floats, own: Integers, weights: Floats,
    items: Integers, slots: Integers, own_slots: Integers, table: Floats,
) -> None:  # fmt: skip
    """A row for each of LINK_FEATURES, from a matrix of positive weights from item to item.

    Of the links from the `own` items to a candidate, each times its source's weight: the largest, their
    number and the sum of their roots. Then of the links back: their sum, the largest and their number.
    `slots` has each candidate's column plus one. `own_slots` must come zeroed, and is left so.
    """
    for place, item in enumerate(own):
        _fetch_ahead(starts, columns, own, place)
        if item >= len(starts) - 1 or weights[place] <= 0:
            continue
        own_slots[item] = place + 1
        for entry in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            slot = slots[np.uint32(columns[entry])]
            if slot != 0:
                link, column = weights[place] * values[entry], np.uint32(slot - 1)
                table[0, column] = max(table[0, column], link)
                table[1, column] += 1
                table[2, column] += np.sqrt(link)
    for place, item in enumerate(items):
        _fetch_ahead(starts, columns, items, place)
        if item >= len(starts) - 1:
            continue
        for entry in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            slot = own_slots[np.uint32(columns[entry])]
            if slot != 0:
                link = weights[np.uint32(slot - 1)] * values[entry]
                table[3, place] += link
                table[4, place] = max(table[4, place], link)
                table[5, place] += 1
    for item in own:
        own_slots[item] = 0
