"""Predicted ratings at given moments: the factor model and its time model together."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from .factor_model import FactorModel, Predictions
from .intervals import Intervals, traits
from .profiles import Profiles
from .time_model import TIME_TRAITS, Context, Reception
from .timelines import UserTimelines

# As a share of the spread. Sums that are kept rating by rating gather rounding.
_ROUNDING = 1e-6


class ItemTotals(NamedTuple):
    """The count and the sum of all the ratings that some items have by now."""

    counts: Integers
    sums: Floats


def context_of(
    model: FactorModel, users: Profiles, items: Profiles, user_averages: Floats, item_averages: Floats,
    reception: Reception | None = None,
) -> Context:  # fmt: skip
    levels = model.scale.standardise(model.scale.clip(model.expect(users, items)))
    return Context(users, items, levels, user_averages, item_averages, reception)


def timeline_of(
    model: FactorModel, user: Profiles, items: Profiles, ratings: Floats, times: Integers
) -> UserTimelines:
    """For one user who was folded in."""
    residuals = (ratings - model.expect(user, items)) / model.scale.spread
    standard = model.scale.standardise(ratings).astype(np.float32)
    return UserTimelines(np.array([0, len(times)]), times, residuals.astype(np.float32), standard)


def reception_of(model: FactorModel, items: Profiles, counts: Floats, sums: Floats) -> Reception:
    """From the count and the sum of each item's ratings since the fit.

    A mean that is off the scale comes of a wild rating, or of changes to old ones, and is not used.
    """
    scale, slack = model.scale, _ROUNDING * model.scale.spread
    is_sound = ((scale.low - slack) * counts < sums) & (sums < (scale.high + slack) * counts)
    surprises = (sums - counts * (scale.mean + items.bias)) / scale.spread
    return Reception(counts * is_sound, np.where(is_sound, surprises, 0))


def since_the_fit(
    model: FactorModel, indices: Integers, items: Profiles, totals: ItemTotals, moments: Integers
) -> Reception | None:
    """An item that came after the fit has none, since its ratings are already in its bias."""
    time = model.time
    applies = (indices >= 0) & (indices < len(model.items)) & (moments >= time.present)
    counts = np.where(applies, totals.counts - items.count, 0.0)
    if not counts.any():
        return None
    return reception_of(model, items, counts, totals.sums - time.item_totals.take(indices, mode="clip"))


def interval_traits(model: FactorModel, context: Context, levels: Floats) -> Floats:
    """A row for each trait and a column for each pair. `levels` are the predictions in standard units."""
    return np.vstack((traits(context.users, context.items, levels), _time_traits(model, context)))


def predict_at(
    model: FactorModel, users: Profiles, items: Profiles, user_averages: Floats, item_averages: Floats,
    reception: Reception | None, moments: Integers,
) -> Predictions:  # fmt: skip
    """There is a moment for each user."""
    time, shifts = model.time, np.zeros(0)
    further: Floats = np.zeros((TIME_TRAITS, 0))
    # With no rating near, every feature and trait of time is zero, and a list need not pay for them.
    if reception is not None or user_averages.any() or item_averages.any():
        context = context_of(model, users, items, user_averages, item_averages, reception)
        shifts = model.scale.spread * time.weights @ context.features(model.item_shrinkage)
        further = _time_traits(model, context)

    def forecast(intervals: Intervals) -> Predictions:
        return model.forecast(users, items, intervals, shifts, intervals.weights[-TIME_TRAITS:] @ further)

    is_ahead = moments >= time.present
    if (ahead := np.count_nonzero(is_ahead)) in (0, len(moments)):
        return forecast(time.ahead if ahead else time.among)
    return Predictions(*np.where(is_ahead, forecast(time.ahead), forecast(time.among)))


def _time_traits(model: FactorModel, context: Context) -> Floats:
    return context.traits(model.train_variance / model.scale.spread**2)
