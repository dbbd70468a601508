"""Adjusting a list by what became of earlier ones. `core/feedback/take_rate.py` has the model."""

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..jit import inlined, kernel

# The columns of an item's record. The last two count showings that were not chosen for the user's taste.
EXPECTED, TAKES, UNTARGETED_ATTENTION, UNTARGETED_TAKES = range(4)

RECORD_PRIOR = 4.0
"""Every record starts with this many takes, all expected. So one user moves it by a quarter at most."""

# A relevance of 1 is this share of the candidates' scores together.
_USUAL_SHARE = 0.02
_SIEVE = 2048  # places, of which a user's exposed items fill few


@inlined
def _exposure(exposed: Integers, exposures: Floats, key: int) -> float:
    """`exposed` is in order. An item that was taken has none."""
    place = np.searchsorted(exposed, key)
    if place < len(exposed) and exposed[place] == key and exposures[place] > 0:
        return float(exposures[place])
    return 0.0


@kernel
def sum_exposures(
    entries: Integers, lists: Integers, by_place: Floats, recovery: int, power: int, counted: int, taken: int
) -> tuple[Integers, Floats]:
    """The distinct items of some lists in order, and each one's exposure, which is -inf if it was taken.

    An entry is a row of two numbers: its item, and bits. It counts if it has all the bits of `counted`.
    A row of `lists` has its first place, its length and its age. It has faded by (age / recovery)^power.
    """
    weights, entry = np.zeros(len(entries)), 0
    for first, length, age in lists:
        left = 1 - (abs(age) / recovery) ** power if abs(age) < recovery else 0.0
        for place in range(first, first + length):
            if entries[entry, 1] & taken:
                weights[entry] = -np.inf
            elif entries[entry, 1] & counted == counted:
                weights[entry] = left * by_place[min(place, len(by_place) - 1)]
            entry += 1
    items, sums, count = np.empty(len(entries), np.int32), np.zeros(len(entries)), 0
    for entry in np.argsort(entries[:, 0]):
        if count == 0 or items[count - 1] != entries[entry, 0]:
            items[count] = entries[entry, 0]
            count += 1
        sums[count - 1] += weights[entry]
    return items[:count], sums[:count]


@kernel
def relevance_origin(scores: Floats, unit: float) -> float:
    """The log score, or with a `unit` the score in units, of a relevance of 1."""
    if unit:
        top = scores.max() / unit
        return float(top + np.log(_USUAL_SHARE * np.exp(scores / unit - top).sum()))
    return float(np.log(max(_USUAL_SHARE * scores.sum(), 1e-300)))


@kernel
def adjust_scores(
    items: Integers, scores: Floats, unit: float, origin: float, keys: Integers,
    records: Floats, takes_per_expected: float, exposed: Integers, exposures: Floats,
    fatigue: float, power: float, proven: Integers, proven_relevance: Floats, allowed: Mask,
) -> tuple[Integers, Floats, Floats]:  # fmt: skip
    """The candidates with the allowed `proven` items, their adjusted scores, and their log relevance before.

    A score moves just so far that its chance changes by the item's record and the user's fatigue. A proven
    item has at least the log relevance given for it, and where that decides, the one returned is NaN.
    """
    size = len(items)
    every = np.empty(size + len(proven), np.int32)
    adjusted, relevance = np.empty(len(every)), np.empty(len(every))
    # Most candidates were never shown, and a search for each would take longer than all the rest.
    may_be_exposed = np.zeros(_SIEVE, np.bool_)
    for key in exposed:
        may_be_exposed[key % _SIEVE] = True
    for place in range(size):
        key, score = keys[items[place]], scores[place]
        every[place], shift = items[place], 0.0
        relevance[place] = (score / unit if unit else np.log(max(score, 1e-300))) - origin
        if key < len(records):
            expected = takes_per_expected * records[key, EXPECTED]
            shift = np.log((records[key, TAKES] + RECORD_PRIOR) / (expected + RECORD_PRIOR))
        if may_be_exposed[key % _SIEVE]:
            shift -= fatigue * _exposure(exposed, exposures, key)
        adjusted[place] = score + unit * shift / power if unit else score * np.exp(shift / power)
    for number in range(len(proven)):
        item = proven[number]
        if item < 0 or not allowed[item]:
            continue
        level = (
            origin + proven_relevance[number] - fatigue * _exposure(exposed, exposures, keys[item]) / power
        )
        score = unit * level if unit else np.exp(level)
        place = 0
        while place < size and every[place] != item:
            place += 1
        if place == size or score > adjusted[place]:
            every[place], adjusted[place], relevance[place] = item, score, np.nan
            size += place == size
    return every[:size], adjusted[:size], relevance[:size]


@kernel
def values_of(wanted: Integers, items: Integers, values: Floats, otherwise: float) -> Floats:
    """`value_of` each of a few items."""
    found = np.empty(len(wanted))
    for number, item in enumerate(wanted):
        found[number] = value_of(item, items, values, otherwise)
    return found


@inlined
def value_of(item: int, items: Integers, values: Floats, otherwise: float) -> float:
    """The value that goes with its first place in `items`."""
    for place in range(len(items)):
        if items[place] == item:
            return float(values[place])
    return otherwise
