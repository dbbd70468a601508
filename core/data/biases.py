"""User and item biases, shrunk by as much as the ratings themselves suggest."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Integers
from .matrix import ITEMS, USERS, Entries, Matrix, mean_square
from .products import sum_over_neighbours
from .ratings import RatingMatrix

# Each costs a pass over the ratings. The biases are only a baseline and a start, so a few will do.
_SWEEPS = 8
# In ratings at the mean. The estimate from the data starts here, and is drawn towards it.
_FIRST_SHRINKAGE = 5.0
# The estimate is a ratio of variances, which small or noise-free data can send to either extreme.
_SHRINKAGE_RANGE = (0.5, 1000.0)


@dataclass(frozen=True)
class Biases:
    """A bias is the sum of its residuals over their count plus the shrinkage."""

    users: Floats
    items: Floats
    user_shrinkage: float = _FIRST_SHRINKAGE
    item_shrinkage: float = _FIRST_SHRINKAGE

    @classmethod
    def zero(cls, shape: tuple[int, int]) -> Self:
        return cls(np.zeros(shape[0]), np.zeros(shape[1]))

    def at(self, ratings: RatingMatrix | Entries) -> Floats:
        """The biases' prediction for each entry."""
        return self.users[ratings.users] + self.items[ratings.items]

    def residuals(self, some: Entries) -> Floats:
        return some.values - self.at(some)


def fit_biases(centred: Matrix) -> Biases:
    """Alternate between items and users, and learn each side's shrinkage by empirical Bayes.

    The best shrinkage is the variance of the noise over that of the biases, and expectation-maximisation
    estimates both.
    """
    by_user, by_item = centred.rows(USERS), centred.rows(ITEMS)
    (user_counts, item_counts), (user_sums, item_sums) = centred.counts, centred.sums()
    squares = mean_square(centred) * len(centred)
    biases = Biases.zero(centred.shape)
    for _ in range(_SWEEPS if squares else 0):
        items = (item_sums - sum_over_neighbours(by_item, biases.users)) / (
            item_counts + biases.item_shrinkage
        )
        user_residuals = user_sums - sum_over_neighbours(by_user, items)
        users = user_residuals / (user_counts + biases.user_shrinkage)
        # Σ (rating − item bias − user bias)², expanded so that it needs no pass over the ratings.
        error = squares - items @ (2 * item_sums - item_counts * items)
        error -= users @ (2 * user_residuals - user_counts * users)
        user_freedom = _freedom(user_counts, biases.user_shrinkage)
        item_freedom = _freedom(item_counts, biases.item_shrinkage)
        noise = max(error, 0) / max(len(centred) - user_freedom - item_freedom, 1)
        biases = Biases(
            users, items, _shrinkage(users, user_freedom, noise), _shrinkage(items, item_freedom, noise)
        )
    return biases


def _freedom(counts: Integers, shrinkage: float) -> float:
    """How many parameters the shrunken biases amount to."""
    return float(np.sum(counts / (counts + shrinkage)))


def _shrinkage(biases: Floats, freedom: float, noise: float) -> float:
    # One imagined bias at the first shrinkage keeps a handful of ratings from deciding it.
    variance = (biases @ biases + noise / _FIRST_SHRINKAGE) / (freedom + 1)
    return float(np.clip(noise / variance, *_SHRINKAGE_RANGE)) if variance > 0 else _FIRST_SHRINKAGE
