"""Where the ratings lie, and the standard units in which every solver works."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats
from .matrix import Entries, Matrix, mean_of, mean_square

# The top of the longest usual scale of stars.
_MOST_STARS = 10


@dataclass(frozen=True)
class Scale:
    mean: float
    spread: float  # positive: a rating's standard units are (rating − mean) / spread
    low: float
    high: float

    @classmethod
    def of(cls, ratings: Matrix, *, centred: bool = True) -> Self:
        extremes = np.array(ratings.summarise(lambda some: (some.values.min(), some.values.max())))
        low, high = float(extremes.min()), float(extremes.max())
        # The mean of equal values can round away from them, and leave a spread that is only rounding.
        mean = low if low == high else mean_of(ratings)
        spread = mean_square(ratings, about=mean) ** 0.5
        return cls(mean if centred else 0.0, _usable(spread) or _usable(abs(low)) or 1.0, low, high)

    def standardise(self, ratings: Floats) -> Floats:
        return (ratings - self.mean) / self.spread

    def clip(self, ratings: Floats) -> Floats:
        return np.minimum(np.maximum(ratings, self.low), self.high)


def are_stars(ratings: Matrix) -> bool:
    """Whether all are whole or half steps of a short scale, as people give them."""

    def are_steps(some: Entries) -> bool:
        doubled = 2 * some.values
        return bool(np.abs(doubled).max() <= 2 * _MOST_STARS and (doubled == np.rint(doubled)).all())

    return all(ratings.summarise(are_steps))


def _usable(spread: float) -> float:
    """Zero where single precision could not hold the differences."""
    return spread if spread > 1e-30 else 0.0
