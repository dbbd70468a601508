"""A user's actions, summed up for each item."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import kernel

# The columns of the summary. The first four fade with the number of actions since, each at its own pace.
NEWEST, LAST, RECENT, LATELY, ALL, LIKED, DISLIKED, COUNT, FADED_COUNT, STRENGTH = range(10)
COLUMNS = 10
REACHES = (0.3, 1.5, 4.0, 20.0)
_COUNT_REACH = 150.0
_STRONGEST = 9.0


@kernel
def summarise_history(
    items: Integers, times: Integers, worths: Floats, strengths: Floats, likings: Floats,
    slots: Integers, distinct: Integers, summary: Floats, last_times: Integers,
) -> int:  # fmt: skip
    """Fill a row for each distinct item, the latest first, for as many as there is room. Returns how many.

    The actions come oldest first. Those at one time share the places that they cover. `likings` is 0 to 1 for
    a rating, negative for a dislike and NaN for an event. `slots` must come zeroed, and is left so.
    """
    count, end = 0, len(items)
    fades, liking = np.empty(len(REACHES), np.float32), np.ones(len(distinct), np.float32)
    while end > 0:
        start = end - 1
        while start > 0 and times[start - 1] == times[end - 1]:
            start -= 1
        since, tied = len(items) - end, end - start
        for view, reach in enumerate(REACHES):
            fade = np.exp(-since / reach) * np.expm1(-tied / reach) / np.expm1(-1 / reach) / tied
            fades[view] = fade if fade > 1e-4 else 0
        faded = np.exp(-since / _COUNT_REACH)
        for action in range(end - 1, start - 1, -1):
            item = items[action]
            if item < 0 or (slots[item] == 0 and count == len(distinct)):
                continue
            if slots[item] == 0:
                distinct[count], last_times[count], summary[count] = item, times[action], 0
                count += 1
                slots[item] = count
            row = slots[item] - 1
            for view in range(len(REACHES)):
                summary[row, view] = max(summary[row, view], fades[view] * worths[action])
            summary[row, ALL] = max(summary[row, ALL], worths[action])
            summary[row, COUNT] += 1
            summary[row, FADED_COUNT] += faded
            summary[row, STRENGTH] += strengths[action]
            if not np.isnan(likings[action]):
                liking[row] = likings[action]
        end = start
    for row in range(count):
        slots[distinct[row]] = 0
        summary[row, LIKED] = max(liking[row], 0) * np.sqrt(min(summary[row, STRENGTH], _STRONGEST))
        summary[row, DISLIKED] = max(-liking[row], 0)
    return count
