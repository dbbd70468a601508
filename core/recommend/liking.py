"""Which ratings count as liking an item, and which as disliking it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Mask
from ..data.scale import Scale
from ..kernels.lists.history import LEAST_LOG_ODDS

# A logistic curve with this many standard deviations as its unit is closest to the normal one.
SOFTNESS_PER_STDDEV = 1 / 1.7
_POOR_STDDEVS = 0.75  # below the mean, where dislikes begin: fewer would take lukewarm ratings for dislikes


@dataclass(frozen=True)
class Liking:
    good_rating: float  # at or above it, a rating is a like
    softness: float
    poor_rating: float = -np.inf  # below it, a rating is a dislike

    @classmethod
    def fit(cls, ratings: Floats, stddev: float) -> Self:
        """`stddev` is the usual error of a predicted rating."""
        ratings = ratings.astype(np.float64)
        good, poor = good_rating(ratings), ratings.mean() - _POOR_STDDEVS * ratings.std()
        is_thumbs = np.all((ratings == ratings.min()) | (ratings == ratings.max()))
        return cls(good, stddev * SOFTNESS_PER_STDDEV, good if is_thumbs else min(float(poor), good))

    @classmethod
    def on(cls, scale: Scale) -> Self:
        """From the scale alone, before there is a fit."""
        return cls(scale.mean, scale.spread * SOFTNESS_PER_STDDEV, scale.mean - _POOR_STDDEVS * scale.spread)

    def is_dislike(self, ratings: Floats) -> Mask:
        return ratings < self.poor_rating

    def chance(self, predicted: Floats) -> Floats:
        """Of a like: 1 / (1 + exp(−(predicted rating − good_rating) / softness))."""
        log_odds = (predicted - self.good_rating) / self.softness
        chance: Floats = 1 / (1 + np.exp(-np.maximum(log_odds, LEAST_LOG_ODDS)))
        return chance


def good_rating(values: Floats) -> float:
    """The line between liked and not: halfway between the two values that split the ratings most evenly."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) == 1:
        return float(levels[0])
    below = int(np.argmin(np.abs(2 * np.cumsum(counts[:-1]) - len(values))))
    return float(levels[below] + levels[below + 1]) / 2
