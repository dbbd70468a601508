"""Finding the items that are worth a trial. `core/feedback/exploration.py` says how one is chosen."""

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..jit import inlined, kernel
from .feedback import EXPECTED, UNTARGETED_ATTENTION, UNTARGETED_TAKES

# Draws from the catalogue. More would find a better item, and take longer.
_DRAWS = 16
# An item is seldom shown until so many takes could have been expected of it.
_ENOUGH_EXPECTED = 2.0
# The appeal of an item which nobody has taken up, where one recent user counts 1.
_APPEAL_OF_THE_UNKNOWN = 0.25
# With this many users, the ranker knows an item about as well as its recent ones tell.
_USERS_TO_BE_KNOWN = 15
# An item is owed trials until it has had the attention of this many first places.
_OWED_ATTENTION = 4.0
# Of the trials' places, this share goes to the likeliest such item, and as much or more to the least shown.
_OWED_SHARE = 0.1
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@inlined
def _draw(seed: int, turn: int) -> float:
    """From 0 up to 1, by SplitMix64."""
    bits = np.uint64(seed) + np.uint64(turn + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(bits >> np.uint64(11)) / 2.0**53


@kernel
def nominate(
    allowed: Mask, listed: Integers, candidates: Integers, promising: Integers, seed: int,
    keys: Integers, exposed: Integers, records: Floats, takes_per_expected: float, trial_level: float,
) -> Integers:  # fmt: skip
    """The allowed items, perhaps with repeats, that are neither `listed` nor in the sorted keys `exposed`.

    They are the `promising` ones, and the seldom shown among the `candidates` and some random draws. Half of
    those are from the whole catalogue, and half lean to its end, where new items are.
    """
    size = len(allowed)
    every = np.concatenate((np.empty(_DRAWS, np.int32), candidates, promising))
    for turn in range(_DRAWS):
        draw = _draw(seed, turn)
        item = size - int(size**draw) if turn % 2 else int(size * draw)
        # Under a narrow filter, two of the draws go on to the next item that it allows.
        for _ in range(size if turn < 2 else 0):
            if allowed[item]:
                break
            item = item + 1 if item + 1 < size else 0
        every[turn] = item
    count = 0
    for place in range(len(every)):
        item = every[place]
        if item < 0 or not allowed[item]:
            continue
        key = keys[item]
        if place < len(every) - len(promising) and key < len(records):
            expected = takes_per_expected * records[key, EXPECTED]
            if expected + trial_level * records[key, UNTARGETED_ATTENTION] > _ENOUGH_EXPECTED:
                continue
        found = np.searchsorted(exposed, key)
        is_out = found < len(exposed) and exposed[found] == key
        for other in listed:
            is_out |= other == item
        if not is_out:
            every[count] = item
            count += 1
    return every[:count]


@kernel
def appeal_of(recent_users: Floats, users: Floats) -> Floats:
    """What speaks for an item before its trials: its recent users, as far as they are news to the model.

    Three users in its first days say much about a new item, and nothing new about one that has had hundreds.
    """
    appeal = np.empty(len(users))
    for place, recent in enumerate(recent_users):
        ever = max(users[place], recent, 1.0)
        appeal[place] = _APPEAL_OF_THE_UNKNOWN + recent**2 / ever / (1 + ever / _USERS_TO_BE_KNOWN)
    return appeal


@kernel
def hopes_of(keys: Integers, guesses: Floats, records: Floats, usual: float, optimism: float) -> Floats:
    """Two rows: an upper bound on each item's chance with anyone, and the attention that it has had.

    A guess at that chance counts for as much as one take. Once the item has been taken, the guess is at least
    `usual`, since a few items are far better than anything suggested.
    """
    table = np.zeros((2, len(keys)))
    for place, key in enumerate(keys):
        takes, guess = 1.0, guesses[place]
        if key < len(records):
            takes += records[key, UNTARGETED_TAKES]
            table[1, place] = records[key, UNTARGETED_ATTENTION]
        if takes > 1:
            guess = max(guess, usual)
        table[0, place] = (takes + optimism * np.sqrt(takes)) / (1 / guess + table[1, place])
    return table


@kernel
def pick_trials(places: Integers, keys: Integers, table: Floats, displaced: float, start: float) -> Integers:
    """For each place, a position among `keys`, or -1. It uses up the `table` of `hopes_of`."""
    hopes, attention, picks = table[0], table[1], np.full(len(places), -1)
    for turn, place in enumerate(places):
        best = best_owed = least_shown = 0  # On a tie the earlier stays, and the random draws come first.
        owed_hope = 0.0
        for each in range(len(keys)):
            best = each if hopes[each] > hopes[best] else best
            least_shown = each if attention[each] < attention[least_shown] else least_shown
            if attention[each] < _OWED_ATTENTION and hopes[each] > owed_hope:
                best_owed, owed_hope = each, hopes[each]
        draw, is_any_owed = (start + place * _GOLDEN_RATIO) % 1, attention[least_shown] < _OWED_ATTENTION
        if is_any_owed and draw < _OWED_SHARE:
            best = best_owed
        # The less such a trial costs against what it displaces, the more often it is made.
        elif is_any_owed and draw < _OWED_SHARE + max(_OWED_SHARE, hopes[least_shown] / displaced):
            best = least_shown
        elif hopes[best] <= displaced:
            continue
        picks[turn] = best
        for each in range(len(keys)):
            if keys[each] == keys[best]:
                hopes[each], attention[each] = 0, _OWED_ATTENTION
    return picks
