"""Items that are not on the scale of the others, as in a table of ages, heights and salaries."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Integers
from .matrix import ITEMS, Matrix
from .scale import are_stars

# Fewer ratings do not show an item's spread.
_FEWEST_RATINGS = 20
# As a multiple of the median item's spread. Among items of one unit, none is half as far out.
_WIDER = 8.0
# The same, the other way. It is larger, since one unit may well have items that all agree on.
_NARROWER = 16.0
# In spreads, from the median item's mean.
_FARTHER = 50.0
# In the median item's spreads from its mean.
_ORDINARY = 4.0
# The share of the ratings whose items must show their spread, for each item to be given its own unit.
_LEAST_SHOWN = 0.9
# The mean absolute deviation of a normal distribution, in standard deviations.
_NORMAL_DEVIATION = (2 / np.pi) ** 0.5


@dataclass(frozen=True)
class ItemUnits:
    means: Floats
    spreads: Floats  # positive, and the usual one for an item that does not show its own
    usual_mean: float
    usual_spread: float
    odd_items: Integers  # the oddest first
    are_shown: bool  # whether nearly every rating is of an item whose unit is known

    @classmethod
    def of(cls, ratings: Matrix) -> Self | None:
        """None if the items share one unit."""
        counts = ratings.counts[ITEMS]
        if (is_shown := counts >= _FEWEST_RATINGS).sum() < 2 or are_stars(ratings):
            return None
        means = ratings.sums()[ITEMS] / np.maximum(counts, 1)
        # Unlike a sum of squares, this is little moved by one far rating.
        deviations = ratings.recompute(lambda some: np.abs(some.values - means[some.items])).sums()[ITEMS]
        spreads = deviations / np.maximum(counts, 1) / _NORMAL_DEVIATION
        if not (varies := is_shown & (spreads > 1e-6 * np.abs(means))).any():
            return None
        mean, spread = (float(np.quantile(each[varies], 0.5, method="lower")) for each in (means, spreads))
        spreads = np.where(varies, spreads, spread)
        distances = np.abs(means - mean) / np.maximum(spreads, spread)
        outward, inward = (
            np.maximum(spreads / spread / _WIDER, distances / _FARTHER),
            spread / spreads / _NARROWER,
        )
        # A long tail, as of counts of plays, makes an item wide too. But most of its ratings are ordinary.
        far = ratings.recompute(lambda some: 1.0 * (np.abs(some.values - mean) > _ORDINARY * spread)).sums()[
            ITEMS
        ]
        oddness = is_shown * np.maximum(outward * (2 * far > counts), inward)
        if not (odd := np.count_nonzero(oddness > 1)):
            return None
        are_shown = bool(counts[is_shown].sum() >= _LEAST_SHOWN * len(ratings))
        odd_items = np.argsort(-oddness, kind="stable")[:odd]
        return cls(np.where(counts > 0, means, mean), spreads, mean, spread, odd_items, are_shown)

    def standardise(self, ratings: Matrix) -> Matrix:
        means, spreads = self.means, self.spreads
        return ratings.recompute(lambda some: (some.values - means[some.items]) / spreads[some.items])
