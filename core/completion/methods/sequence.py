"""For rows that come in an order, as those of a time series do: the known cells above and below."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Floats, Mask
from .gaussian import Gaussian

# In standard errors, of the correlation between a column's cells and their neighbours. Rows in no order
# should never reach it.
_CLEAR_ORDER = 6.0
# A smaller correlation gains too little to pay for a column of the Gaussian.
_LEAST_CORRELATION = 0.25
# In rows for each column, the neighbours' included.
_RIDGE = 0.15
# Of EM, which starts from nothing.
_SWEEPS = 12


@dataclass(frozen=True)
class Interpolation:
    """A straight line between the nearest known cells of the column."""

    slopes: Floats  # of each column on that line, and 0 for a column with no order

    @classmethod
    def fit(cls, table: Floats) -> Self:
        is_known = ~np.isnan(table)
        cells, between = np.where(is_known, table, 0), _between_neighbours(table) * is_known
        cross, squares = (cells * between).sum(axis=0), np.square(between).sum(axis=0) + 1e-12
        correlations = cross / np.sqrt(squares * np.square(cells).sum(axis=0) + 1e-12)
        evidence = correlations * np.sqrt(is_known.sum(axis=0) / np.maximum(1 - correlations**2, 1e-12))
        is_ordered = (evidence > _CLEAR_ORDER) & (correlations > _LEAST_CORRELATION)
        return cls(np.where(is_ordered, np.minimum(cross / squares, 1), 0))

    def predict(self, rows: Floats) -> Floats:
        return _between_neighbours(rows) * self.slopes


@dataclass(frozen=True)
class Sequence:
    """One Gaussian for the interpolated values and for the cells' departures from them."""

    line: Interpolation
    spreads: Floats  # of the departures
    gaussian: Gaussian

    @classmethod
    def fit(cls, table: Floats, line: Interpolation) -> Self:
        expected = line.predict(table)
        spreads = np.sqrt(np.nanmean(np.square(table - expected), axis=0)) + 1e-6
        joint = _joint(table, expected, spreads, line.slopes > 0)
        start = Gaussian.standard(joint.shape[1], _RIDGE * joint.shape[1])
        return cls(line, spreads, start.refit(joint, _SWEEPS))

    def predict(self, rows: Floats) -> Floats:
        expected = self.line.predict(rows)
        filled = self.gaussian.predict(_joint(rows, expected, self.spreads, self.line.slopes > 0))
        return expected + self.spreads * filled[:, : rows.shape[1]]


def _joint(rows: Floats, expected: Floats, spreads: Floats, is_ordered: Mask) -> Floats:
    return np.hstack([(rows - expected) / spreads, expected[:, is_ordered]])


def _between_neighbours(table: Floats) -> Floats:
    """Each cell as interpolated from the nearest other known ones in its column, or 0 if there are none."""
    weights, sums = np.zeros(table.shape), np.zeros(table.shape)
    places = np.arange(len(table))[:, None]
    for way in slice(None), slice(None, None, -1):
        cells = table[way]
        before = np.maximum.accumulate(np.where(np.isnan(cells), -1, places), axis=0)[:-1]
        weight = (before >= 0) / (places[1:] - before)
        weights[way][1:] += weight
        sums[way][1:] += weight * np.nan_to_num(np.take_along_axis(cells, before, axis=0))
    return sums / np.maximum(weights, 1e-300)
