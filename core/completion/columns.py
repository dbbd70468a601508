"""Each column's own unit, and the standard units in which the methods work."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from ..arrays import Floats, Integers

# The table is gone through in blocks of about this many cells, so that no copy of it is made.
_BLOCK_CELLS = 64_000
# Fewer rows in a block would leave too many without a neighbour, where their order matters.
_FEWEST_BLOCK_ROWS = 256
# As a multiple of the range of the other values. The long tail of prices or incomes seldom leaves such a gap.
_FAR_WIDTHS = 5.0


@dataclass(frozen=True)
class Columns:
    counts: Integers  # of known cells
    means: Floats  # NaN for an empty column
    spreads: Floats  # 0 for an empty or a constant column

    @classmethod
    def of(cls, table: Floats) -> Self:
        lows, highs = (extreme.reduce(table, axis=0).astype(np.float64) for extreme in (np.fmin, np.fmax))
        # Sums are taken within ±1, where nothing overflows or is lost beside a large mean.
        middles, reaches = lows / 2 + highs / 2, highs / 2 - lows / 2
        sums = np.zeros((3, table.shape[1]))
        for first, last in pairwise(block_bounds(table)):
            cells = (table[first:last] - middles) / np.where(reaches > 0, reaches, 1)
            sums += (~np.isnan(cells)).sum(axis=0), np.nansum(cells, axis=0), np.nansum(cells**2, axis=0)
        counts = sums[0].astype(np.int64)
        means, squares = sums[1:] / np.maximum(counts, 1)
        spreads = np.nan_to_num(reaches * np.sqrt(np.maximum(squares - means**2, 0)))
        # One cell says nothing of a spread, so its own size stands in.
        spreads = np.where(counts == 1, np.where(lows != 0, np.abs(lows), 1), spreads)
        return cls(counts, middles + reaches * means, spreads)

    @property
    def varying(self) -> Integers:
        return np.flatnonzero(self.spreads > 0)

    def standardise(self, rows: Floats) -> Floats:
        """Only the columns that vary."""
        varying = self.varying
        return (rows.take(varying, axis=1) - self.means[varying]) / self.spreads[varying]


def far_values(table: Floats) -> Floats:
    """Each column's least or greatest value if it lies far from all the others, and otherwise NaN."""
    ends = np.array([extreme.reduce(table, axis=0) for extreme in (np.fmin, np.fmax)], np.float64)
    low, high = np.full_like(ends, np.nan)
    for first, last in pairwise(block_bounds(table)):
        cells = table[first:last]
        inner = np.where((ends[0] < cells) & (cells < ends[1]), cells, np.nan)
        low, high = np.fmin(low, np.fmin.reduce(inner)), np.fmax(high, np.fmax.reduce(inner))
    # In halves, which cannot overflow.
    gaps, width = np.array([low / 2 - ends[0] / 2, ends[1] / 2 - high / 2]), high / 2 - low / 2
    is_far = (gaps.max(axis=0) / _FAR_WIDTHS > width) & (width > 0)
    return np.where(is_far, np.where(gaps[0] > gaps[1], *ends), np.nan)


def block_bounds(table: Floats) -> list[int]:
    """Blocks of rows, all of about one size."""
    count = max(min(table.size // _BLOCK_CELLS, len(table) // _FEWEST_BLOCK_ROWS), 1)
    return [len(table) * block // count for block in range(count + 1)]
