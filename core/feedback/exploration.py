"""Which places of a list may go to trials, and which item is most worth one."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.lists.trials import hopes_of, pick_trials
from .lessons import Lessons

# How many standard deviations above its estimate an item's chance is hoped to be.
_OPTIMISM = 1.0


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


def choose_trials(
    places: Sequence[int], keys: Integers, appeal: Floats, lessons: Lessons, displaced: float, seed: int
) -> dict[int, int]:
    """For some of the places, the position among `keys` of the item to try. The others stay as they are.

    An item is tried if an upper confidence bound on its chance beats `displaced`, the chance of the item that
    would drop off the list. Before its own trials, that chance is taken to be in proportion to its `appeal`.
    """
    rate = lessons.rate
    table = hopes_of(keys, rate.trial_level * appeal, lessons.records, rate.level, _OPTIMISM)
    # A draw from 0 to 1, apart from the one that chose the places.
    picks = pick_trials(np.array(places), keys, table, displaced, seed // 2**16 % 2**16 / 2**16).tolist()
    return {place: pick for place, pick in zip(places, picks, strict=True) if pick >= 0}
