"""Comparing the arms of an experiment, with intervals that hold however often one looks.

An interval is the asymptotic confidence sequence of Waudby-Smith et al. (arXiv 2103.06476), around the log of
the ratio of two arms' means, with its standard error from the delta method. The unit is the user.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..arrays import Floats

# The chance of ever naming a winner among equal arms.
_ALPHA = 0.05
# The number of users at which an interval is tightest. It is little wider from a tenth of that to ten times.
_TIGHTEST_AT = 3000
# The interval is asymptotic, so there is none until each arm has this many users.
_FEWEST_USERS = 30
# Nor until this many users of the two arms together have an outcome.
_FEWEST_POSITIVE = 20
# This share of the largest outcomes, and at least so many, are cut down to the next largest.
_CAPPED_SHARE = 0.01
_FEWEST_CAPPED = 2
# Arms whose sizes are less likely than this do not fit their shares.
_MISMATCH_CHANCE = 0.001


class Sample(NamedTuple):
    """An arm's distinct outcomes, and how many users had each."""

    outcomes: Floats
    users: Floats

    @property
    def size(self) -> float:
        return float(self.users.sum())

    @property
    def mean(self) -> float:
        return float(self.outcomes @ self.users) / max(self.size, 1)


class Lift(NamedTuple):
    """An arm's mean against the control's, less 1, and the two ends of its interval."""

    lift: float
    low: float
    high: float


def compare_split(arms: Sequence[Sample]) -> list[Lift | None]:
    """Each arm after the first against that. One huge outcome, such as a wholesale order, makes no winner."""
    cap = _cap(arms)
    control, *others = (Sample(np.minimum(arm.outcomes, cap), arm.users) for arm in arms)
    return [_compare(control, arm, _ALPHA / len(others)) for arm in others]


def compare_preferences(for_control: int, for_other: int, users: int) -> Lift | None:
    """From how many of the users took more of each arm's items. The others took as many of both."""
    if users < _FEWEST_USERS or for_control + for_other < _FEWEST_POSITIVE or not for_control:
        return None
    # One made-up user for each arm keeps the logarithm finite.
    first, second = for_control + 1, for_other + 1
    return _interval(for_other / for_control, np.log(second / first), 1 / first + 1 / second, users, _ALPHA)


def winner(lifts: Sequence[Lift | None]) -> int | None:
    """The place of an arm, where 0 is the control."""
    if better := [(lift.lift, arm) for arm, lift in enumerate(lifts, start=1) if lift and lift.low > 0]:
        return max(better)[1]
    return 0 if all(lift and lift.high < 0 for lift in lifts) else None


def sizes_fit_shares(sizes: Sequence[float], shares: Sequence[float]) -> bool:
    """By a chi-squared test. If they do not, something other than chance decides who is counted."""
    expected = sum(sizes) * np.array(shares) / sum(shares)
    if expected.min() < 5:
        return True
    return bool(chdtrc(len(sizes) - 1, np.sum((sizes - expected) ** 2 / expected)) >= _MISMATCH_CHANCE)


def _cap(arms: Sequence[Sample]) -> float:
    """It comes from all the arms together, so it favours none."""
    outcomes, users = (np.concatenate(column) for column in zip(*arms, strict=True))
    order = np.argsort(-outcomes)[: np.count_nonzero(outcomes > 0)]
    if not len(order):
        return 0.0
    from_the_top = users[order].cumsum()
    capped = max(_CAPPED_SHARE * from_the_top[-1], _FEWEST_CAPPED)
    return float(outcomes[order].take(np.searchsorted(from_the_top, capped, side="right"), mode="clip"))


def _compare(control: Sample, other: Sample, alpha: float) -> Lift | None:
    positive = sum(float(arm.users[arm.outcomes > 0].sum()) for arm in (control, other))
    if min(control.size, other.size) < _FEWEST_USERS or positive < _FEWEST_POSITIVE or control.mean <= 0:
        return None
    # One made-up user with the usual positive outcome, shared by size, keeps each logarithm finite.
    users = control.size + other.size
    usual = (control.mean * control.size + other.mean * other.size) / positive
    logs, variance = [], 0.0
    for arm in control, other:
        padded = Sample(np.append(arm.outcomes, usual), np.append(arm.users, 2 * arm.size / users))
        logs.append(np.log(padded.mean))
        variance += float((padded.outcomes / padded.mean - 1) ** 2 @ padded.users) / padded.size**2
    # A small arm with few outcomes understates its own spread, so it is given at least that of both together.
    both = Sample(*(np.concatenate(column) for column in zip(control, other, strict=True)))
    pooled = float((both.outcomes / both.mean - 1) ** 2 @ both.users) / users
    variance = max(variance, pooled * (1 / control.size + 1 / other.size))
    return _interval(other.mean / control.mean, logs[1] - logs[0], variance, users, alpha)


def _interval(ratio: float, log_ratio: float, variance: float, users: float, alpha: float) -> Lift:
    tuning = users * (np.log(1 - 2 * np.log(alpha)) - 2 * np.log(alpha)) / _TIGHTEST_AT
    reach = np.sqrt(variance * 2 * (tuning + 1) * np.log(np.sqrt(tuning + 1) / alpha) / tuning)
    low, high = min(np.exp(log_ratio - reach), ratio), max(np.exp(log_ratio + reach), ratio)
    # Rounded, so that two arms with one and the same outcome for all do not differ by a rounding error.
    return Lift(*(round(float(each) - 1, 9) for each in (ratio, low, high)))
