"""The columns of a wide table that are no items: sums of the others, and a survey's own records."""

import math
import re
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ...limits import MAX_RATING
from ..columns.kinds import words_of
from ..columns.unnamed import is_number
from ..findings import Mask
from ..limits import MAX_COLUMNS

# "Mean Girls" and "Total Recall" are films, so every word must be one of these.
_STATISTIC = (
    "average|avg|mean|median|total|sum|count|number|no|num|std|stdev|sd|durchschnitt|moyenne|promedio"
)
_SUMMARY = re.compile(
    rf"(?:(?:overall|group|club|weighted|row|rating|score|vote) )?(?:{_STATISTIC})"
    r"(?: (?:of )?(?:ratings?|scores?|votes?|marks?|points|stars|dev))?"
)
# The top of the usual scales of stars and points.
PLAIN_SCALE = 10
# In fewer rows, a column may be constant, or the mean of the others, by chance.
_FEWEST_TO_JUDGE = 12
# A mean is usually written with one decimal or more.
_ROUNDING = 0.051


def is_summary(name: str) -> bool:
    """Such as "Average Rating". A lone "No" or "Count" may be a title or a person."""
    words = words_of(name.partition("(")[0])
    return bool(_SUMMARY.fullmatch(words)) and words not in ("no", "num", "number", "sd", "count")


def unlike_the_rest(columns: dict[int, list[str]], unrated: list[str]) -> list[int]:
    """Of columns of first cells, those that are off the scale, never vary, or sum up the others."""
    if len(columns) > MAX_COLUMNS:  # No survey is so wide, and the grid below would be large.
        return []
    numbers = {
        cell: _number(cell) for cells in columns.values() for cell in set(cells) if cell not in unrated
    }
    grid = np.array([[numbers.get(cell, math.nan) for cell in cells] for cells in columns.values()])
    filled = np.isfinite(grid).any(axis=1)
    if filled.sum() < 2:
        return []
    odd = _off_the_scale(grid[filled]) | _sum_up_the_others(grid[filled])
    return list(compress(compress(columns, filled), odd))


def _off_the_scale(grid: NDArray[np.float64]) -> Mask:
    lows, middles, highs = np.nanmin(grid, axis=1), np.nanmedian(grid, axis=1), np.nanmax(grid, axis=1)
    varied = lows < highs
    small = varied & (abs(middles) <= PLAIN_SCALE)
    if (usual := small if small.sum() > 1 else varied).sum() < 2:
        return np.zeros(len(grid), bool)
    low, high = np.median(lows[usual]), np.median(highs[usual])
    margin = high - low + PLAIN_SCALE / 2
    constant = ~varied & (np.isfinite(grid).sum(axis=1) >= _FEWEST_TO_JUDGE)
    return np.asarray(constant | (middles < low - margin) | (middles > high + margin))


def _sum_up_the_others(grid: NDArray[np.float64]) -> Mask:
    known = np.isfinite(grid)
    others, sums = known.sum(axis=0) - 1, np.nansum(grid, axis=0) - grid
    judged = known & (others > 1)
    fits = [abs(grid - each) <= _ROUNDING for each in (sums, sums / np.maximum(others, 1))]
    agrees = np.any([(fit | ~judged).all(axis=1) for fit in fits], axis=0)
    # Where everyone agrees, every column is the mean of the others.
    agrees &= judged.sum(axis=1) >= _FEWEST_TO_JUDGE
    return np.asarray(agrees & (agrees.sum() == 1))


def _number(cell: str) -> float:
    text = cell.replace(",", ".").replace("−", "-")
    number = float(text) if len(text) < 64 and is_number(text) and text.count(".") < 2 else math.nan
    return number if abs(number) <= MAX_RATING else math.nan
