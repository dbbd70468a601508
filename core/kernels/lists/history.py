"""A user's actions, summed up for each item."""

import numpy as np

from ...arrays import Floats, Integers
from ...codes import DISMISSAL, FIRST_TYPE, RATING, UNDATED
from ..jit import inlined, kernel
from .neighbours import VIEWS

ORDER_VIEWS = ("newest", "last", "recent", "lately")
REACHES = (0.3, 1.5, 4.0, 20.0)  # for each of those, the number of later actions over which it fades to 1/e
TASTE_VIEWS = ("last", "recent", "all", "liked")
LATELY = ORDER_VIEWS.index("lately")
LAST, RECENT, ALL, LIKED = range(VIEWS)
# The columns of an item's tallies.
COUNT, FADED_COUNT, STRENGTH = range(3)

FARTHEST_AMOUNT = 4.0  # in its log, from the user's usual one
_COUNT_REACH = 150.0  # the reach of the faded count of repeats: a habit outlasts any view of order
_FADES = tuple(float(np.exp(-1 / reach)) for reach in REACHES)
_COUNT_FADE = float(np.exp(-1 / _COUNT_REACH))
_LEAST_FADE = 1e-4  # less counts as zero, which spares reading that item's neighbours
_STRONGEST = 9.0  # caps an item's strength, so that it counts as three usual ones at most
LEAST_LOG_ODDS = -60.0  # keeps a chance above zero in single precision, so that it has a log
# Inverse-frequency weighting: ((an item's users + _RARITY_SOFTENING) / _USUAL_COUNT) ** -_RARITY_POWER.
_RARITY_SOFTENING = 5  # bounds the weight of an item that nobody else chose
_USUAL_COUNT = 30  # the softened count that weighs 1
_RARITY_POWER = 0.6  # higher leans further to the user's rare items, whose neighbours are less sure


@inlined
def chance_of_liking(rating: float, good_rating: float, softness: float) -> float:
    return float(1 / (1 + np.exp(-max((rating - good_rating) / softness, LEAST_LOG_ODDS))))


@kernel
def is_ascending(times: Integers, latest: int) -> bool:
    """Strictly, and up to `latest` at most."""
    for place in range(1, len(times)):
        if times[place] <= times[place - 1]:
            return False
    return bool(len(times) == 0 or times[-1] <= latest)


@kernel
def weigh_actions(
    kinds: Integers, values: Floats, by_kind: Floats, amount_powers: Floats,
    good_rating: float, softness: float, poor_rating: float,
) -> Floats:  # fmt: skip
    """Three rows: each action's weight by its kind, its strength, which heeds its amount too, and its stance.

    A rating's stance is 0 to 1 for how well it is liked, or for a dislike down to -1. An event's is NaN.
    """
    weights, amounts, most = np.empty((3, len(kinds)), np.float32), np.zeros(len(kinds)), 0
    for kind in kinds:
        most = max(most, kind)
    totals = np.zeros((most + 1, 2))
    for action, kind in enumerate(kinds):
        if kind >= FIRST_TYPE and amount_powers[min(kind, len(by_kind) - 1)] != 0:
            amounts[action] = np.log(max(values[action], 1e-30))
            totals[kind, 0] += amounts[action]
            totals[kind, 1] += 1
    for action, kind in enumerate(kinds):
        weight = by_kind[min(kind, len(by_kind) - 1)]
        strength, stance = weight * weight, np.nan
        if totals[kind, 1]:
            amount = amounts[action] - totals[kind, 0] / totals[kind, 1]
            power = amount_powers[min(kind, len(by_kind) - 1)]
            strength *= np.exp(power * min(max(amount, -FARTHEST_AMOUNT), FARTHEST_AMOUNT))
        if kind == RATING:
            stance = chance_of_liking(values[action], good_rating, softness) - (values[action] < poor_rating)
        weights[0, action], weights[1, action], weights[2, action] = weight, strength, stance
    return weights


@kernel
def summarise_history(
    items: Integers,
    kinds: Integers,
    times: Integers,
    weights: Floats,
    has_times: bool,
    room: int,
    slots: Integers,
) -> tuple[Integers, Integers, Floats, Floats, Floats, Floats, bool]:
    """The latest distinct items, and for each its last time, order views, taste views, dislike and tallies.

    The actions come oldest first, with the `weights` of `weigh_actions`. Those at one time share the places
    that they cover. The dislikes are the first of four views, and have no rows if there is none. Last comes
    whether any action is an event. `slots` must come zeroed, and is left so.
    """
    room, count, end, has_events = min(room, len(items)), 0, len(items), False
    distinct, last_times = np.empty(room, np.int32), np.empty(room, np.int64)
    order, taste = np.zeros((room, VIEWS), np.float32), np.zeros((room, VIEWS), np.float32)
    tallies, stances = np.zeros((room, 3), np.float32), np.ones(room, np.float32)
    left, fades, faded = np.ones(VIEWS), np.zeros(VIEWS), 1.0
    while end > 0:
        start = end - 1
        while start > 0 and (times[start - 1] == times[end - 1] or not has_times):
            start -= 1
        for view in range(VIEWS if has_times else 0):
            total = 0.0
            for _ in range(end - start):
                total += left[view]
                left[view] = left[view] * _FADES[view] if left[view] > 1e-12 else 0
            fades[view] = total / (end - start) if total > _LEAST_FADE * (end - start) else 0
        for action in range(end - 1, start - 1, -1):
            item = items[action]
            if item < 0 or kinds[action] == DISMISSAL or (slots[item] == 0 and count == room):
                continue
            if slots[item] == 0:
                distinct[count], last_times[count] = item, times[action] if has_times else UNDATED
                count += 1
                slots[item] = count
            row, weight = slots[item] - 1, weights[0, action]
            for view in range(VIEWS):
                order[row, view] = max(order[row, view], fades[view] * weight)
            taste[row, ALL] = max(taste[row, ALL], weight)
            tallies[row, COUNT] += 1
            tallies[row, FADED_COUNT] += faded
            tallies[row, STRENGTH] += weights[1, action]
            if kinds[action] == RATING:
                stances[row] = weights[2, action]
            else:
                has_events = True
        for _ in range(end - start):
            faded *= _COUNT_FADE
        end = start

    dislikes, has_dislikes = np.zeros((count, VIEWS), np.float32), False
    for row in range(count):
        slots[distinct[row]] = 0
        if stances[row] < 0:  # A dislike says nothing in favour of any other item.
            dislikes[row, 0], has_dislikes, taste[row, ALL] = -stances[row], True, 0
            for view in range(VIEWS):
                order[row, view] = 0
        else:
            taste[row, LAST], taste[row, RECENT] = order[row, 1], order[row, 2]
            taste[row, LIKED] = stances[row] * np.sqrt(min(tallies[row, STRENGTH], _STRONGEST))
    return (
        distinct[:count],
        last_times[:count],
        order[:count],
        taste[:count],
        dislikes[: count * has_dislikes],
        tallies[:count],
        has_events,
    )


@kernel
def weigh_by_inverse_frequency(counts: Floats, crowds: Floats, sampled: int, taste: Floats) -> None:
    """With no order to go by, `last` stresses the user's rare items, and `recent` their unusual ones.

    `crowds` is each item's closeness to that many `sampled` items of the user's.
    """
    scale, usual = len(crowds) / sampled, 0.0
    for crowd in crowds:
        usual += max(crowd * scale, 1) / len(crowds)
    for row in range(len(taste)):
        taste[row, LAST] = (
            taste[row, ALL] * ((counts[row] + _RARITY_SOFTENING) / _USUAL_COUNT) ** -_RARITY_POWER
        )
        taste[row, RECENT] = taste[row, ALL] * usual / max(crowds[row] * scale, 1)
