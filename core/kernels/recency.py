"""Averages of the ratings near a moment, in which the nearer count for more.

A rating that lies Δt away has the weight (1 − |Δt| / reach)⁴. That is close to exp(−4 |Δt| / reach), but
cheaper, and exactly zero beyond the reach.
"""

import numpy as np

from ..arrays import Floats, Integers
from ..codes import MINUTE, SECOND
from .jit import inlined, kernel

_HOUR = 60 * MINUTE
DAY = 24 * _HOUR

# The ratings that are read on each side of a moment. More gained under 0.1%, and this bounds the cost.
WINDOW = 32
# From one screenful of ratings, through a sitting, to a season. The last is for the few nearest ratings.
USER_REACHES = (40.0 * SECOND, 8.0 * MINUTE, 2.0 * _HOUR, 4.0 * DAY, 120.0 * DAY, 2.0 * _HOUR)
# A weight is also multiplied by this for each rating in between.
_FADES = (1.0, 1.0, 1.0, 1.0, 1.0, 0.4)
# Each average is shrunk as if by this many zeros, so that one rating is not taken for a mood.
_USER_SHRINKAGES = (4.0, 4.0, 4.0, 4.0, 4.0, 1.0)
# A premiere, and a slow change of standing.
ITEM_REACHES = (28.0 * DAY, 730.0 * DAY)
# As for a user.
_ITEM_SHRINKAGE = 4.0

VIEWS = len(USER_REACHES)
# What is averaged in each view of a user's ratings. The average of ones is what the shrinkage has left.
RESIDUALS, RATINGS, SQUARES, ONES = range(4)


@kernel
def user_averages(
    starts: Integers, times: Integers, residuals: Floats, ratings: Floats,
    users: Integers, moments: Integers, averages: Floats,
) -> None:  # fmt: skip
    """Fill `averages[n]` for users[n] at moments[n], which start as zeros. A user with no row is skipped."""
    for pair in range(len(users)):
        if 0 <= users[pair] < len(starts) - 1:
            rows = slice(starts[users[pair]], starts[users[pair] + 1])
            average_near(times[rows], residuals[rows], ratings[rows], moments[pair], averages[pair])


@inlined
def average_near(times: Integers, residuals: Floats, ratings: Floats, moment: int, averages: Floats) -> None:
    """Of one user's ratings, oldest first. A row is for a thing averaged, and a column for a view."""
    later = int(np.searchsorted(times, moment, side="right"))
    for view in range(VIEWS):
        residual = rating = square = total = 0.0
        for nearest, step, count in ((later - 1, -1, later), (later, 1, len(times) - later)):
            fade = 1.0
            for between in range(min(count, WINDOW)):
                row = np.uint64(nearest + step * between)
                weight = fade * _nearness(times[row] - moment, USER_REACHES[view])
                if weight == 0:
                    break
                residual += weight * residuals[row]
                rating += weight * ratings[row]
                square += weight * residuals[row] ** 2
                total += weight
                fade *= _FADES[view]
        share = 1 / (total + _USER_SHRINKAGES[view])
        averages[RESIDUALS, view], averages[RATINGS, view] = share * residual, share * rating
        averages[SQUARES, view], averages[ONES, view] = share * square, share * total


def shares_near(times: Integers, moment: int) -> Floats:
    """The share that each of one user's ratings has in `average_near`, with a row for each view."""
    later, rows = np.searchsorted(times, moment, side="right"), np.arange(len(times))
    between = np.where(rows < later, later - 1 - rows, rows - later)
    reaches, fades, shrinkages = (
        np.array(each)[:, None] for each in (USER_REACHES, _FADES, _USER_SHRINKAGES)
    )
    weights = np.maximum(1 - np.abs(times - moment) / reaches, 0) ** 4 * fades**between * (between < WINDOW)
    shares: Floats = weights / (weights.sum(axis=1, keepdims=True) + shrinkages)
    return shares


@kernel
def item_averages(
    starts: Integers, times: Integers, residuals: Floats, counts: Floats,
    items: Integers, moments: Integers, averages: Floats,
) -> None:  # fmt: skip
    """The same of items' residuals, with a row for each reach. An entry is the sum of `counts` residuals.

    There is a moment for each item, or one for all.
    """
    for pair in range(len(items)):
        if not 0 <= items[pair] < len(starts) - 1:
            continue
        first, moment = starts[items[pair]], moments[pair if len(moments) > 1 else 0]
        theirs = times[first : starts[items[pair] + 1]]
        for view in range(len(ITEM_REACHES)):
            reach, residual, total = ITEM_REACHES[view], 0.0, _ITEM_SHRINKAGE
            if not len(theirs) or theirs[-1] < moment - reach:
                continue
            begin, end = (
                np.searchsorted(theirs, moment - int(reach)),
                np.searchsorted(theirs, moment + int(reach)),
            )
            for row in range(np.uint64(first + begin), np.uint64(first + end)):
                weight = _nearness(times[row] - moment, reach)
                residual += weight * residuals[row]
                total += weight * counts[row]
            averages[view, pair] = residual / total


@inlined
def _nearness(gap: int, reach: float) -> float:
    return max(1 - abs(gap) / reach, 0.0) ** 4
