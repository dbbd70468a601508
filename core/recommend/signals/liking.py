"""Whether the user would rate an item well, according to the matrix-completion model."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...model.factor_model import FactorModel
from ...model.profiles import Profiles

# A logistic curve with this many standard deviations as its unit is closest to the normal one.
SOFTNESS_PER_STDDEV = 1 / 1.7
_LEAST_LOG_ODDS = -200.0


@dataclass(frozen=True)
class Liking:
    good_rating: float
    softness: float

    def score(self, model: FactorModel, user: Profiles, items: Profiles) -> Floats:
        """The chance of a good rating: 1 / (1 + exp(−(predicted rating − good_rating) / softness))."""
        log_odds = (model.expect(user, items) - self.good_rating) / self.softness
        chance: Floats = 1 / (1 + np.exp(-np.maximum(log_odds, _LEAST_LOG_ODDS)))
        return chance


def good_rating(values: Floats) -> float:
    """The line between liked and not: halfway between the two values that split the ratings most evenly."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) == 1:
        return float(levels[0])
    below = int(np.argmin(np.abs(2 * np.cumsum(counts[:-1]) - len(values))))
    return float(levels[below] + levels[below + 1]) / 2
