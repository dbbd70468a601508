"""Turns the signals' scores into one positive number, the relevance.

    relevance = pick × liking^emphasis
    pick = max(Σ item weights from the user's items, 0) + popularity weight · popularity

`pick` asks whether the user would choose the item at all, and `liking` whether they would then rate it well.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask


@dataclass(frozen=True)
class Blend:
    """The weights that validation chooses. The defaults are for data too small to choose them."""

    ridge: float = 4.0  # the penalty of the item-to-item regression, per rating of the average user
    neighbours: float = 0.0  # the weight of plain co-occurrence beside that regression
    popularity: float = 0.02
    emphasis: float = 0.75

    def score(self, weights: Floats, popularity: Floats, liking: Floats, is_new: Mask) -> Floats:
        """A new item has no item weights yet, so its popularity stands for the pick in full."""
        pick = (
            np.maximum(weights, 0) + np.where(is_new, max(self.popularity, 1), self.popularity) * popularity
        )
        relevance: Floats = pick * liking**self.emphasis
        return relevance
