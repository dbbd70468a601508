"""From a model's own standard deviations to those that its held-out errors bear out, column by column."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from ..arrays import Floats, Integers
from ..model.intervals import COVERAGE, FARTHEST_LEVEL
from .methods.base import cells_by_column

# All the columns' errors count for this many of a column's own.
_POOLED_CELLS = 8.0
# Errors are taken not to grow with the estimate, as if by this many cells.
_EVEN_CELLS = 20.0
# As a share of their mean, added to the errors before the logarithm, lest one near 0 outweigh the rest.
_LEAST_MISS = 0.2
# As a multiple of a column's median standard deviation. Few held-out cells lie beyond it.
_USUAL_RANGE = 2.0
# With no held-out cells, the model's standard deviation is multiplied by this, since it flatters itself.
_UNCALIBRATED = 2.0


@dataclass(frozen=True)
class Calibration:
    factors: Floats  # from the model's standard deviation to the true one, at the column's mean
    slopes: Floats  # of the factor's logarithm on the estimate: a high price is off by more than a low one
    usual: Floats  # the model's standard deviation, as far as the factor is known to hold
    reaches: Floats  # the half-width of an interval, in true standard deviations

    @classmethod
    def rough(cls, width: int) -> Self:
        reach, zeros = NormalDist().inv_cdf((1 + COVERAGE) / 2), np.zeros(width)
        return cls(np.full(width, _UNCALIBRATED), zeros, zeros, np.full(width, reach))

    @classmethod
    def of(cls, estimates: Floats, stddevs: Floats, truth: Floats, columns: Integers, width: int) -> Self:
        """From held-out cells."""
        misses, levels = np.abs(estimates - truth) / stddevs + 1e-12, _levels(estimates)
        slopes, usual, squares, quantiles = np.zeros((4, width))
        for column, cells in enumerate(cells_by_column(columns, width)):
            if len(cells):
                slopes[column] = _slope(levels[cells], misses[cells])
                misses[cells] /= np.exp(slopes[column] * levels[cells])
                usual[column] = _USUAL_RANGE * np.median(stddevs[cells])
                squares[column], quantiles[column] = np.mean(misses[cells] ** 2), _quantile(misses[cells])
        counts = np.bincount(columns, minlength=width)
        own = counts / (counts + _POOLED_CELLS)
        factors = np.sqrt(own * squares + (1 - own) * np.median(squares[counts > 0]))
        return cls(factors, slopes, usual, (own * quantiles + (1 - own) * _quantile(misses)) / factors)

    def stddevs(self, estimates: Floats, own: Floats) -> Floats:
        """Doubt beyond the usual, as in a row with few known cells, is never scaled down."""
        squares = (self.factors * np.exp(self.slopes * _levels(estimates))) ** 2
        unusual = np.maximum(own**2 - self.usual**2, 0)
        stddevs: Floats = np.sqrt(squares * own**2 + np.maximum(1 - squares, 0) * unusual)
        return stddevs


def _levels(estimates: Floats) -> Floats:
    return np.clip(estimates, -FARTHEST_LEVEL, FARTHEST_LEVEL)


def _slope(levels: Floats, misses: Floats) -> float:
    centred = levels - levels.mean()
    return float(centred @ np.log(misses + _LEAST_MISS * misses.mean()) / (centred @ centred + _EVEN_CELLS))


def _quantile(misses: Floats) -> float:
    """By Weibull's rule: a new miss is as likely to fall between any two of these as between any others."""
    return float(np.quantile(misses, COVERAGE, method="weibull"))
