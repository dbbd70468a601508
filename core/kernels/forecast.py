"""Predicted ratings with their intervals. For a list of ten, NumPy's calls cost far more than the sums."""

import numpy as np

from ..arrays import Floats, Integers
from .jit import kernel


@kernel
def forecast(
    user_factors: Floats, user_bias: Floats, user_count: Integers, user_noise: Floats,
    item_factors: Floats, item_bias: Floats, item_count: Integers, item_noise: Floats,
    mean: float, spread: float, low: float, high: float,
    weights: Floats, farthest_level: float, reach: float, shifts: Floats, widenings: Floats, table: Floats,
) -> None:  # fmt: skip
    """Fill a column of `table` for each item: the rating, its standard deviation, and the interval's ends.

    There is a user for each item, or one for all. `weights` go with `intervals.traits`, in their order.
    Unless they are empty, each item's shift is added to its rating, and each user's widening to the log of
    the variance.
    """
    for item in range(len(item_bias)):
        user = item if len(user_bias) > 1 else 0
        taste = 0.0
        for column in range(item_factors.shape[1]):
            taste += np.float64(user_factors[user, column]) * item_factors[item, column]
        rating = min(max(mean + taste + user_bias[user] + item_bias[item], low), high)
        if len(shifts):
            rating = min(max(rating + shifts[item], low), high)
        level = min(max((rating - mean) / spread, -farthest_level), farthest_level)
        log_variance = (
            weights[0]
            + weights[1] * np.log(user_noise[user])
            + weights[2] * np.log(item_noise[item])
            + weights[3] / np.sqrt(1.0 + user_count[user])
            + weights[4] / np.sqrt(1.0 + item_count[item])
            + weights[5] * level
            + weights[6] * level**2
            + (widenings[user] if len(widenings) else 0.0)
        )
        stddev = spread * np.exp(log_variance / 2)
        table[0, item], table[1, item] = rating, stddev
        table[2, item], table[3, item] = max(rating - reach * stddev, low), min(rating + reach * stddev, high)
