"""Taking wild values out of the ratings, before the scale or anything else is learned from them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from .matrix import ITEMS, USERS, Entries, Matrix
from .outliers import FEWEST_FOR_A_SCALE, WILD_SHARE, Tally, find_outliers, outside

# Keeps the warning short.
_MOST_SENDERS = 5
# Far values for each user who has any. Fewer are judged among all the ratings, which show a tail better.
_HABIT = 3
# This share of the users may be on another scale. With more, the site itself may be moving to it.
_ODD_USER_SHARE = 0.2
# This share of the users have given the top of a closed scale. No value in a tail is the highest of so many.
_SHARE_AT_THE_TOP = 1 / 3
# Fewer distinct values may be the weights of actions, of which a rare one is rightly far above the rest.
_FEWEST_STEPS = 4


class Screened(NamedTuple):
    ratings: Matrix
    warnings: list[str]  # the one about wild values comes first
    senders: dict[int, int]  # the users with the most wild ratings, and how many each has


def screen(ratings: Matrix) -> Screened:
    """The ratings without their wild values, in the same shape. With none, it is the very same matrix.

    They are dropped, not clipped: a 999 is a slip or a code, and no sign that the user loved the item.
    What remains is exactly the ratings between its own lowest and highest value.
    """
    tally, agreed = _tally(ratings), _on_the_users_scale(ratings)
    outliers = find_outliers(tally if agreed is ratings else _tally(agreed))
    kept = _within(agreed, outliers.low, outliers.high) if outliers.wild else agreed
    if _are_columns_of_a_table(ratings, kept):
        outliers = find_outliers(tally, unit_share=0)
        kept = _within(ratings, outliers.low, outliers.high)
    if kept is ratings:
        return Screened(ratings, outliers.warnings(), {})
    lost = ratings.counts[USERS] - kept.counts[USERS]
    senders = np.argsort(-lost, kind="stable")[: min(_MOST_SENDERS, np.count_nonzero(lost))]
    warnings = outside(tally, outliers.low, outliers.high).warnings()
    return Screened(kept, warnings, dict(zip(senders.tolist(), lost[senders].tolist(), strict=True)))


def _tally(ratings: Matrix) -> Tally:
    return sum(ratings.summarise(lambda some: Tally.of(some.values)), Tally())


def _on_the_users_scale(ratings: Matrix) -> Matrix:
    """Each user has one vote on either end of the scale, so nobody can stretch it by sending a great many."""
    lows, highs = _extremes_of_each_user(ratings)
    if (agreed := _without_odd_accounts(ratings, lows, highs)) is not ratings:
        return agreed
    votes = find_outliers(Tally.of(np.append(lows, highs)))
    agrees = (votes.low <= lows) & (highs <= votes.high)
    if not votes.wild or not agrees.any():
        return ratings
    agreed = _within(ratings, lows[agrees].min(), highs[agrees].max())
    return agreed if len(ratings) - len(agreed) >= _HABIT * np.count_nonzero(~agrees) else ratings


def _without_odd_accounts(ratings: Matrix, lows: Floats, highs: Floats) -> Matrix:
    """On a closed scale such as stars, those whose ratings are mostly off it, and some far off, use another.

    Their values alone need not show it: there may be many, all alike or with no gap before them.
    """
    if len(highs) < FEWEST_FOR_A_SCALE:
        return ratings
    bottom = float(np.quantile(lows, _ODD_USER_SHARE, method="lower"))
    top = float(np.quantile(highs, 1 - _ODD_USER_SHARE, method="lower"))
    width = max(top, 0) - min(bottom, 0)
    is_odd = (lows < bottom - width) | (highs > top + width)
    odd, above = np.count_nonzero(is_odd), np.count_nonzero(highs[~is_odd] > top)
    is_closed = np.mean(highs == top) >= _SHARE_AT_THE_TOP and above < odd
    if not is_closed or odd > _ODD_USER_SHARE * len(highs):
        return ratings
    agreed, counts = _within(ratings, lows[~is_odd].min(), top), ratings.counts[USERS]
    if len(ratings) - len(agreed) < max(_HABIT * odd, counts[counts > 0][is_odd].sum() / 2):
        return ratings
    return agreed if len(_tally(agreed).values) >= _FEWEST_STEPS else ratings


def _within(ratings: Matrix, low: float, high: float) -> Matrix:
    return ratings.filter(lambda some: (low <= some.values) & (some.values <= high))


def _extremes_of_each_user(ratings: Matrix) -> tuple[Floats, Floats]:
    """The lowest and the highest rating of those who have any."""

    def of_runs(some: Entries) -> tuple[Integers, Floats, Floats]:
        starts = np.flatnonzero(np.diff(some.users, prepend=-1))
        lowest, highest = (end.reduceat(some.values, starts) for end in (np.minimum, np.maximum))
        return some.users[starts], lowest, highest

    lows, highs = (np.full(ratings.shape[USERS], end) for end in (np.inf, -np.inf))
    for users, lowest, highest in ratings.summarise(of_runs):
        np.minimum.at(lows, users, lowest)
        np.maximum.at(highs, users, highest)
    has_any = ratings.counts[USERS] > 0
    return lows[has_any], highs[has_any]


def _are_columns_of_a_table(ratings: Matrix, kept: Matrix) -> bool:
    """Whether the far values are many, and fill items that many users have. Those are in another unit."""
    lost = ratings.counts[ITEMS] - kept.counts[ITEMS]
    shares = lost / max(int(np.count_nonzero(ratings.counts[USERS])), 1)
    # In a table with many holes, a column is rather known by having no other values.
    in_columns = lost[(shares > 0.5) | ((shares > _ODD_USER_SHARE) & (kept.counts[ITEMS] == 0))].sum()
    return bool(in_columns > max(WILD_SHARE * len(ratings), lost.sum() / 2))
