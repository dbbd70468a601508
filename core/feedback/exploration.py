"""Which places of a list may go to trials, and which item is most worth one."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.lists.trials import hopes_of
from .lessons import Lessons

# How many standard deviations above its estimate an item's chance is hoped to be.
_OPTIMISM = 1.0
# That of an item which nobody has taken up, where one recent user counts 1.
_APPEAL_OF_THE_UNKNOWN = 0.25
# With this many users, the ranker knows an item about as well as its recent ones tell.
_USERS_TO_BE_KNOWN = 15
# An item is owed trials until it has had the attention of this many first places.
_OWED_ATTENTION = 4.0
# Of the trials' places, this share goes to the likeliest such item, and as much or more to the least shown.
_OWED_SHARE = 0.1
_GOLDEN_RATIO = (1 + 5**0.5) / 2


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


def appeal_of(recent_users: Floats, users: Floats) -> Floats:
    """What speaks for an item before its trials: its recent users, as far as they are news to the model.

    Three users in its first days say much about a new item, and nothing new about one that has had hundreds.
    """
    users = np.maximum(np.maximum(users, recent_users), 1)
    appeal: Floats = _APPEAL_OF_THE_UNKNOWN + recent_users**2 / users / (1 + users / _USERS_TO_BE_KNOWN)
    return appeal


def choose_trials(
    places: Sequence[int], keys: Integers, appeal: Floats, lessons: Lessons, displaced: float, seed: int
) -> dict[int, int]:
    """For some of the places, the position among `keys` of the item to try. The others stay as they are.

    An item is tried if an upper confidence bound on its chance beats `displaced`, the chance of the item that
    would drop off the list. Before its own trials, that chance is taken to be in proportion to its `appeal`.
    """
    rate = lessons.rate
    hopes, attention = hopes_of(keys, rate.trial_level * appeal, lessons.records, rate.level, _OPTIMISM)
    chosen = {}
    for place in places:
        # A draw from 0 to 1, apart from the one that chose the places.
        draw, best = (seed // 2**16 % 2**16 / 2**16 + place * _GOLDEN_RATIO) % 1, int(hopes.argmax())
        least_shown = int(attention.argmin())  # The random draws come first.
        is_any_owed = attention[least_shown] < _OWED_ATTENTION
        if is_any_owed and draw < _OWED_SHARE:
            best = int((hopes * (attention < _OWED_ATTENTION)).argmax())
        # The less such a trial costs against what it displaces, the more often it is made.
        elif is_any_owed and draw < _OWED_SHARE + max(_OWED_SHARE, hopes[least_shown] / displaced):
            best = least_shown
        elif hopes[best] <= displaced:
            continue
        chosen[place], is_same = best, keys == keys[best]
        hopes[is_same], attention[is_same] = 0, _OWED_ATTENTION
    return chosen
