"""The weights of the time model: a ridge regression on held-out ratings, of the features that help."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..evaluation.timed_questions import TimedQuestions
from ..model.time_model import FEATURES, ITEM_DRIFT, MOOD, RECEPTION

# In questions whose features are as large as the errors. From 5 to 60 did about as well.
_RIDGE = 20.0
# The questions are taken in this many steps of time. With more, each is predicted by fresher weights.
_STEPS = 20
# In standard errors, for a group of features to be used. A useless group does not gain zero, but loses.
_CLEAR_GAIN = 1.5

# Each is tried beside those before it that helped.
GROUPS = (MOOD, RECEPTION, ITEM_DRIFT)


class TimeWeights(NamedTuple):
    weights: Floats  # none if no feature helps
    shifts: list[Floats]  # of each set of questions, by weights that were learned from earlier ones alone


def learn_weights(sets: Sequence[TimedQuestions], groups: Sequence[slice]) -> TimeWeights:
    table = np.hstack([each.features() for each in sets])
    errors, times = (
        np.concatenate([each.errors() for each in sets]),
        np.concatenate([each.times for each in sets]),
    )
    is_fair = np.concatenate([each.fair_sample(each.errors() ** 2) for each in sets])
    ends = np.cumsum([len(each.times) for each in sets])[:-1]
    chosen, weights, squares = np.zeros(0, np.int64), np.zeros(0), errors**2
    shifts: Floats = np.zeros(len(errors))
    for group in groups:
        tried = np.append(chosen, np.arange(FEATURES)[group])
        learned, their_shifts = _regress_in_order(table[tried], errors, times, is_fair)
        their_squares = (
            np.concatenate(list(map(TimedQuestions.errors, sets, np.split(their_shifts, ends)))) ** 2
        )
        gains = (squares - their_squares)[is_fair]
        if gains.mean() > _CLEAR_GAIN * gains.std() / np.sqrt(len(gains)):
            chosen, weights, shifts, squares = tried, np.zeros(FEATURES), their_shifts, their_squares
            weights[chosen] = learned
    return TimeWeights(weights, np.split(shifts, ends))


def _regress_in_order(table: Floats, errors: Floats, times: Integers, is_fair: Mask) -> tuple[Floats, Floats]:
    """The weights from all the fair questions, and each one's prediction from the steps before its own."""
    order, shifts = np.argsort(times, kind="stable"), np.zeros(len(errors))
    in_order = times[order]
    # Questions of one moment stay in one step, so that none learns from itself in another set.
    starts = np.unique(np.searchsorted(in_order, in_order[:: len(order) // _STEPS + 1]))
    # Noise-free ratings leave small features, which a penalty of fixed size would silence.
    gram = _RIDGE * np.mean(errors**2) * np.eye(len(table))
    moment, weights = np.zeros(len(table)), np.zeros(len(table))
    for first, last in pairwise([*starts, len(order)]):
        rows = order[first:last]
        shifts[rows] = weights @ table[:, rows]
        rows = rows[is_fair[rows]]
        step = table[:, rows]
        gram += step @ step.T
        moment += step @ errors[rows]
        weights = np.linalg.lstsq(gram, moment, rcond=None)[0]  # With no error at all, it is singular.
    return weights, shifts
