"""What to expect of a user before reading their ratings. Fold-in starts from it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Integers
from ..data.svd import COUNT_SOFTENING
from ..kernels.fold_in import add_hints

# A precision that no ratings can outweigh.
_PINNED = 1e12


@dataclass(frozen=True)
class TastePrior:
    """A Gaussian over a user's [factors, bias], whose mean depends on which items they chose to rate."""

    precision: Floats  # over that of the noise, so that it acts as a ridge penalty
    mean: Floats
    activity: Floats  # moves the mean for each unit of log(1 + count)
    hints: Floats  # a row for each item, or no rows: how choosing that item moves the mean

    @classmethod
    def ridge(cls, penalties: Floats) -> Self:
        size = len(penalties)
        return cls(np.diag(penalties), np.zeros(size), np.zeros(size), np.zeros((0, size), np.float32))

    def mean_for(self, items: Integers) -> Floats:
        mean = self.mean + math.log1p(len(items)) * self.activity
        add_hints(self.hints, items.astype(np.int32), (len(items) + COUNT_SOFTENING) ** -0.5, mean)
        return mean

    def with_zero_bias(self) -> "TastePrior":
        """Extend a prior over the factors alone by a bias that cannot leave zero."""
        precision = np.pad(self.precision, (0, 1))
        precision[-1, -1] = _PINNED
        hints = np.pad(self.hints, ((0, 0), (0, 1)))
        return TastePrior(precision, np.append(self.mean, 0), np.append(self.activity, 0), hints)

    def in_units(self, factor_unit: float, bias_unit: float) -> "TastePrior":
        """The same belief, once factors are multiplied by one unit, and biases and ratings by the other."""
        units = np.append(np.full(len(self.mean) - 1, factor_unit), bias_unit)
        precision = self.precision * np.outer(bias_unit / units, bias_unit / units)
        hints = self.hints * units.astype(self.hints.dtype)
        return TastePrior(precision, self.mean * units, self.activity * units, hints)
