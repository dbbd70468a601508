"""The signals that rest on plain counts: how many chose an item, and how often this user did."""

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...codes import MINUTE, UNDATED
from ..jit import inlined, kernel
from .history import COUNT, FADED_COUNT, LAST, LATELY, LIKED, STRENGTH
from .top import append_offered, mark_highest, offer


@kernel
def live_counts(items: Integers, since: Floats, fitted: Integers, new_ratings: Integers) -> Floats:
    """How many users have chosen each item. The ratings of one that is new to the fit may be undated."""
    counts = np.empty(len(items))
    for place, item in enumerate(items):
        is_new = item >= len(fitted)
        counts[place] = (
            max(since[item], new_ratings[item - len(fitted)]) if is_new else since[item] + fitted[item]
        )
    return counts


@kernel
def most_chosen_new(allowed: Mask, known: int, since: Floats, new_ratings: Integers, most: int) -> Integers:
    """Of the allowed items after the `known` ones, those with the highest live counts."""
    counts, best = np.full(most, -1.0), np.full(most, -1, np.int32)
    for item in range(known, len(allowed)):
        count = max(since[item], new_ratings[item - known]) if allowed[item] else -1
        if count > counts[0]:
            offer(counts, best, count, item)
    return best[: append_offered(best, best, 0)]


@kernel
def popularity_features(items: Integers, fitted: Integers, live: Floats, unit: float, table: Floats) -> None:
    """The features of `Popularity`. Each user who chose an item adds `unit` to its chance."""
    for column, item in enumerate(items):
        is_new = item >= len(fitted) or fitted[item] == 0
        count = live[column] if is_new else fitted[item]
        table[0, column], table[1, column], table[2, column] = (1 + count) * unit, count, is_new


@kernel
def own_favourites(own: Integers, tallies: Floats, allowed: Mask, most: int) -> Integers:
    """Of the user's own items, the allowed ones that they have gone back to most."""
    favour, is_allowed = np.empty(len(own), np.float32), np.empty(len(own), np.float32)
    for row, item in enumerate(own):
        favour[row] = tallies[row, FADED_COUNT] * tallies[row, STRENGTH] / tallies[row, COUNT]
        is_allowed[row] = allowed[item]
    is_chosen, chosen, count = np.zeros(len(own), np.uint8), np.empty(len(own) + 1, np.int32), 0
    mark_highest(favour, is_allowed, float(most), is_chosen)
    for row, item in enumerate(own):
        chosen[count] = item
        count += is_chosen[row]
    return chosen[:count]


@kernel
def repeat_features(
    own: Integers, last_times: Integers, order: Floats, taste: Floats, tallies: Floats, now: int,
    rates: Floats, slots: Integers, table: Floats,
) -> None:  # fmt: skip
    """The features of `Repeats`, for those candidates that are the user's own items."""
    for row, item in enumerate(own):
        column = slots[item] - 1
        if column >= 0:
            for tally in (COUNT, FADED_COUNT, STRENGTH):
                table[tally, column] = tallies[row, tally]
            table[3, column], table[4, column] = taste[row, LAST], order[row, LATELY]
            table[5, column] = _minutes(last_times[row], now)
            table[6, column] = rates[min(item, len(rates) - 1)] if len(rates) else 0


@kernel
def context_features(
    last_times: Integers, taste: Floats, tallies: Floats, latest_counts: Floats, now: int, table: Floats
) -> None:
    """The features of `Context`, the same in every column."""
    count, liked, actions, mainstream = len(last_times), 0.0, 0.0, 0.0
    for row in range(count):
        liked, actions = liked + taste[row, LIKED], actions + tallies[row, COUNT]
    for users in latest_counts:
        mainstream += np.log(1 + users) / len(latest_counts)
    idle, pace = _minutes(last_times[0], now), _minutes(last_times[min(4, count - 1)], last_times[0])
    for row, value in enumerate((float(count), liked / count, idle, pace, 1 - count / actions, mainstream)):
        for column in range(table.shape[1]):
            table[row, column] = value


@inlined
def _minutes(then: int, now: int) -> float:
    return 0.0 if then == UNDATED else max(float(now) - float(then), 0.0) / MINUTE
