"""One Gaussian for asinh((x − centre) / width), for columns with a long tail, such as prices or areas.

Far from its centre asinh is a logarithm, so products and powers become sums. Unlike one, it takes any value.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from ...arrays import Floats
from .gaussian import Gaussian

# In a column's standard deviations. The last leaves it as good as straight.
_WIDTHS = (0.1, 0.4, 1.5, 100.0)
# The gain in log likelihood, for each cell, that makes a column worth bending.
_LEAST_GAIN = 0.05
# The same for the whole column. A few cells can gain as much by luck.
_LEAST_TOTAL_GAIN = 5.0
# The share of cells at one end, such as zeros, beyond which no bend helps: it would only tear them off.
_MOST_TIED = 0.15
# This many of a column's quantiles choose its bend. More would choose the same.
_QUANTILES = 200
# In standard deviations of the bent column. Unbending grows exponentially, so it must not run far.
_FARTHEST = 5.0
# EM starts from the Gaussian of the straight columns, which is close.
_SWEEPS = 8


@dataclass(frozen=True)
class Skewed:
    centres: Floats
    widths: Floats
    means: Floats  # of the bent columns
    spreads: Floats
    gaussian: Gaussian

    @classmethod
    def fit(cls, table: Floats, straight: Gaussian, bends: tuple[Floats, Floats]) -> Self:
        centres, widths = bends
        bent = np.arcsinh((table - centres) / widths)
        means, spreads = np.nanmean(bent, axis=0), np.nanstd(bent, axis=0)
        spreads = np.where(spreads * widths > 1e-9, spreads, 1 / widths)
        return cls(centres, widths, means, spreads, straight.refit((bent - means) / spreads, _SWEEPS))

    def predict(self, rows: Floats) -> Floats:
        bent = (np.arcsinh((rows - self.centres) / self.widths) - self.means) / self.spreads
        given = self.gaussian.given(bent, with_spread=True)
        middle = np.clip(given.filled, -_FARTHEST, _FARTHEST) * self.spreads + self.means
        # The mean of sinh(y), for a normal y.
        growth = np.exp(np.minimum(given.variances, 1) * self.spreads**2 / 2)
        estimates: Floats = self.centres + self.widths * np.sinh(middle) * growth
        return estimates


def choose_bends(table: Floats) -> tuple[Floats, Floats] | None:
    """The centre and width that make each column most like a normal one, or None if all are so already."""
    counts, columns = (~np.isnan(table)).sum(axis=0), np.arange(table.shape[1])
    shares = (np.arange(_QUANTILES)[:, None] + 0.5) / _QUANTILES
    ordered = np.sort(table, axis=0)
    cells, ends = (
        ordered[(shares * counts).astype(np.intp), columns],
        ordered[[0 * counts, counts - 1], columns],
    )
    tried = list(product([*ends, np.zeros(len(columns))], _WIDTHS))

    def log_likelihood(centres: Floats, width: float) -> Floats:
        scaled = (cells - centres) / width
        variance = width**2 * np.arcsinh(scaled).var(axis=0) + 1e-12
        return np.asarray(-(np.log(variance) + np.log1p(scaled**2).mean(axis=0)) / 2)

    gains = np.array([log_likelihood(*bend) for bend in tried])
    is_bent = gains.max(axis=0) - gains[-1] > np.maximum(_LEAST_GAIN, _LEAST_TOTAL_GAIN / counts)
    is_bent &= (cells == ends[:, None]).mean(axis=1).max(axis=0) < _MOST_TIED
    if not is_bent.any():
        return None
    best = np.where(is_bent, gains.argmax(axis=0), -1)
    centres, widths = map(np.array, zip(*tried, strict=True))
    return centres[best, columns], widths[best]
