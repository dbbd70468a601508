"""Which places of a list may go to trials, and which item is most worth one."""

from random import Random

import numpy as np

from ..arrays import Integers, Mask
from ..kernels.lists.feedback import UNTARGETED_ATTENTION
from .lessons import Lessons, own_evidence

# How many items are drawn for one trial. More would find a better one, and try the same few more often.
_NOMINEES = 8
# Draws to find those, before the whole catalogue is searched for what a narrow filter allows.
_DRAWS = 32
# An item is owed trials until it has had the attention of this many first places.
_OWED_ATTENTION = 4.0
# Where trials do not look like paying, this share of their places is still used, since they might one day.
_LEAST_USE = 0.15


def trial_places(share: float, length: int, seed: int) -> list[int]:
    """Evenly spread, each with that chance. The first place is spared, unless it is the only one."""
    if not share:
        return []
    start = seed % 2**16 / 2**16
    first = int(length > 1)
    return [
        place
        for place in range(first, length)
        if int(start + (place + 1) * share) > int(start + place * share)
    ]


def draw_nominees(allowed: Mask, coin: Random) -> Integers:
    """Half of them are drawn from the whole catalogue, and half lean to its end, where new items are."""
    size = len(allowed)
    draws = (
        size - int(size ** coin.random()) if turn % 2 else coin.randrange(size) for turn in range(_DRAWS)
    )
    found: list[int] = []
    for item in draws:
        if allowed[item] and item not in found:
            found.append(item)
            if len(found) == _NOMINEES:
                break
    if not found and len(every := np.flatnonzero(allowed)):
        return every[coin.sample(range(len(every)), min(_NOMINEES, len(every)))]
    return np.array(found, np.int64)


def choose_trial(keys: Integers, lessons: Lessons, displaced: float, coin: Random) -> int | None:
    """The place among `keys` of the item to try, by Thompson sampling, or None to leave the list as it is.

    `displaced` is the chance of the item that would drop off the list.
    """
    records = lessons.records.take(keys, axis=0, mode="clip")
    shapes, rates = own_evidence(records, lessons.rate)
    draws = [
        coin.gammavariate(shape, 1 / rate)
        for shape, rate in zip(shapes.tolist(), rates.tolist(), strict=True)
    ]
    if max(draws) > displaced:
        return draws.index(max(draws))
    least_shown = int(records[:, UNTARGETED_ATTENTION].argmin())
    is_owed = records[least_shown, UNTARGETED_ATTENTION] < _OWED_ATTENTION
    return least_shown if is_owed and coin.random() < _LEAST_USE else None
