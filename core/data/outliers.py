"""Ratings that do not belong on the scale of the rest: a few wild values, or a code for "unrated".

    tally = Tally.of(first_chunk) + Tally.of(second_chunk)
    warnings = find_outliers(tally).warnings()

It needs only NumPy, so an import can use it as well as a fit.
"""

import math
import re
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers

# Fewer ratings than this do not show what their scale is.
FEWEST_FOR_A_SCALE = 20

# A wild value is more than this many widths of the scale away from it.
_WILD_WIDTHS = 2.0
# Ratings may not have reached every step of their scale yet, so it is taken to have at least this many.
_FEWEST_STEPS = 5
# On each side this share of the ratings may be wild. More would be part of the scale.
_WILD_SHARE = 0.01
# A small set may have this many wild ratings, though that is more than `_WILD_SHARE` of it.
_HANDFUL = 12
# In a very small set, even the handful is cut to this share.
_SMALL_SET_SHARE = 0.125
# Distinct values on each side. It bounds the search for a gap.
_MOST_WILD_VALUES = 100
# The most ratings that show how the tail falls off. More would reach into the bulk.
_TAIL_RATINGS = 50
# More than the wild values and the tail behind them, which is all that is ever read one by one.
_KEPT_AT_EACH_END = 256
# This many ratings of one value are no accident.
_PILE = 5
# Keeps the message short.
_MOST_NAMED = 8


@dataclass(frozen=True)
class Tally:
    """Distinct ratings in ascending order, and how often each occurs.

    It stays small even for continuous ratings: the 256 values at each end are kept, and those between are
    counted with the last of the low ones. A sum of tallies does not depend on how the ratings were divided.
    """

    values: Floats = field(default_factory=lambda: np.empty(0))
    counts: Integers = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def of(cls, values: ArrayLike, counts: ArrayLike | None = None) -> Self:
        """Finite ratings in any order, each of which occurs once or else `counts` times."""
        ratings = np.asarray(values, np.float64)
        if counts is None:
            distinct, totals = np.unique(ratings, return_counts=True)
        else:
            distinct, places = np.unique(ratings, return_inverse=True)
            totals = np.bincount(places, np.asarray(counts), len(distinct)).astype(np.int64)
        if len(distinct) > 2 * _KEPT_AT_EACH_END:
            middle = slice(_KEPT_AT_EACH_END, -_KEPT_AT_EACH_END)
            totals[_KEPT_AT_EACH_END - 1] += totals[middle].sum()
            distinct, totals = np.delete(distinct, middle), np.delete(totals, middle)
        return cls(distinct, totals)

    def __add__(self, other: Self) -> Self:
        return self.of(np.append(self.values, other.values), np.append(self.counts, other.counts))

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def part(self, first: int, last: int) -> "Tally":
        return Tally(self.values[first:last], self.counts[first:last])

    def mirror_image(self) -> "Tally":
        return Tally(-self.values[::-1], self.counts[::-1])

    def as_dict(self) -> dict[float, int]:
        return dict(zip(self.values.tolist(), self.counts.tolist(), strict=True))


@dataclass(frozen=True)
class Outliers:
    """Each dictionary gives the number of ratings that have a value."""

    wild: dict[float, int]
    unrated_codes: dict[float, int]  # only a guess, so nothing but a warning should follow from it
    low: float  # the range of all that are not wild, codes included
    high: float

    def warnings(self) -> list[str]:
        sentences = [
            f"The value {_number(code)}, in {_ratings(count)}, looks like a code for “unrated”, but counts "
            "as a rating. If it is such a code, delete those ratings or leave them out of the import."
            for code, count in self.unrated_codes.items()
        ]
        if self.wild:
            count = sum(self.wild.values())
            lie, them = ("lies", "it") if count == 1 else ("lie", "them")
            sentences.insert(
                0,
                f"{_ratings(count)} {lie} far outside the range of the rest, {_number(self.low)} to "
                f"{_number(self.high)}: {_name_values(self.wild)}. A fit leaves {them} out. "
                f"Correct or delete {them}.",
            )
        return sentences


def find_outliers(tally: Tally) -> Outliers:
    size = len(tally.values)
    if tally.total < FEWEST_FOR_A_SCALE:
        return Outliers({}, {}, *(tally.values[[0, -1]].tolist() if size else (0.0, 0.0)))
    first, last = _wild_at_top(tally.mirror_image()), size - _wild_at_top(tally)
    sane = tally.part(first, last)
    wild = tally.part(0, first).as_dict() | tally.part(last, size).as_dict()
    return Outliers(wild, _unrated_codes(sane), float(sane.values[0]), float(sane.values[-1]))


def wild_distance(low: float, high: float) -> float:
    """How far outside a scale a value must be to be wild.

    The scale is taken to reach zero, so that a lone 0 among marks of 80 to 100 is a rating like any other.
    """
    return _WILD_WIDTHS * (max(high, 0) - min(low, 0))


def _wild_distance_from(values: Floats) -> float:
    step = float(np.diff(values).min(initial=np.abs(values).max()))
    return max(wild_distance(float(values[0]), float(values[-1])), wild_distance(0, _FEWEST_STEPS * step))


def _wild_at_top(tally: Tally) -> int:
    """How many of the highest values lie past a gap that is wide, and that the tail cannot explain."""
    values, counts, total = tally.values, tally.counts, tally.total
    allowed = max(_WILD_SHARE * total, min(_HANDFUL, _SMALL_SET_SHARE * total))
    at_bottom, at_top = (
        min(int(np.searchsorted(np.cumsum(ordered), allowed, side="right")), _MOST_WILD_VALUES)
        for ordered in (counts, counts[::-1])
    )
    for first_wild in range(len(values) - at_top, len(values)):
        # The other end may have wild values of its own, so the scale is measured from just inside them.
        distance = _wild_distance_from(values[at_bottom:first_wild])
        if 0 < distance < values[first_wild] - values[first_wild - 1] and _breaks_the_tail(tally, first_wild):
            return len(values) - first_wild
    return 0


def _breaks_the_tail(tally: Tally, first_wild: int) -> bool:
    """Whether even a power law, fitted to the ratings just below a gap, would hardly ever leave that gap.

    Under a power law, j·log(xⱼ / xⱼ₊₁) is exponential for the j-th largest x, with the same mean for every j
    (Rényi 1953; Hill 1975). Ratings that pile up at their highest value, as stars do, have no tail at all.
    """
    values, counts = tally.values, tally.counts
    if counts[first_wild - 1] >= _PILE:
        return True
    below = np.repeat(values[:first_wild], np.minimum(counts[:first_wild], _TAIL_RATINGS + 1))
    tail = below[below > 0][-1 - min(_TAIL_RATINGS, math.isqrt(tally.total) + 2) :]
    if len(tail) < 2 or tail[0] == tail[-1]:
        return True
    logs = np.log(tail)
    jump = counts[first_wild:].sum() * (np.log(values[first_wild]) - logs[-1])
    log_chance = -(len(tail) - 1) * np.log1p(jump / np.sum(logs - logs[0]))
    # A small set cannot give strong evidence, and a large one should not be doubted without it.
    return bool(log_chance < -np.log(3 * tally.total))


def _unrated_codes(tally: Tally) -> dict[float, int]:
    codes: dict[float, int] = {}
    # Thumbs, or a scale of three steps, have too little shape to judge by.
    for at_top in (True, False):
        if (size := len(tally.values)) > 3:
            end, rest = (-1, tally.part(0, size - 1)) if at_top else (0, tally.part(1, size))
            value, count = float(tally.values[end]), int(tally.counts[end])
            if _is_code(value, count, rest):
                codes[value], tally = count, rest
    return codes


def _is_code(value: float, count: int, rest: Tally) -> bool:
    low, high = float(rest.values[0]), float(rest.values[-1])
    gap, is_nines = max(low - value, value - high), bool(re.fullmatch("-?9+", _number(value)))
    if (value == -1 or is_nines) and value < 0 <= low and high >= _FEWEST_STEPS - 1:
        return True
    if count < _PILE:
        return False
    if value == 0 < low:
        return _zeros_stand_apart(count, rest)
    return gap > _wild_distance_from(rest.values) or (is_nines and gap > (high - low) / 2)


def _zeros_stand_apart(zeros: int, rest: Tally) -> bool:
    """Whether they far outnumber the low ratings, on a scale whose ratings are mostly high, unlike counts."""
    places = (rest.values - rest.values[0]) / (rest.values[-1] - rest.values[0])
    lowest, upper = int(rest.counts[places < 0.2].sum()), int(rest.counts[places >= 0.5].sum())
    return zeros > 2 * lowest + _PILE and zeros > 0.02 * rest.total and 2 * upper > rest.total


def _name_values(wild: dict[float, int]) -> str:
    farthest = sorted(wild, key=abs, reverse=True)
    names = [
        _number(value) + (f" ({wild[value]:,} times)" if wild[value] > 1 else "")
        for value in farthest[:_MOST_NAMED]
    ]
    if len(farthest) > _MOST_NAMED:
        names.append(f"{sum(wild[value] for value in farthest[_MOST_NAMED:]):,} more")
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _ratings(count: int) -> str:
    return "1 rating" if count == 1 else f"{count:,} ratings"


def _number(value: float) -> str:
    return f"{value + 0.0:.12g}"  # adding zero turns -0 into 0
