"""Ratings that do not belong on the scale of the rest: wild values, or a code for "unrated".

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
# On each side this share of the ratings may be wild, whatever their values.
WILD_SHARE = 0.01
# A small set may have this many wild ratings, though that is more than `WILD_SHARE` of it.
_HANDFUL = 12
# In a very small set, even the handful is cut to this share.
_SMALL_SET_SHARE = 0.125
# This share may be wild if they are in a unit of their own. With more, it is unclear which is the wrong one.
_OTHER_UNIT_SHARE = 0.25
# The distinct values that show such a unit. One or two may be codes, or the weights of rare actions.
_FEWEST_IN_A_UNIT = 3
# The last step of a scale has this many times the ratings of the next value, which no tail drops by.
_CLIFF = 20
# The most ratings that show how the tail falls off. More would reach into the bulk.
_TAIL_RATINGS = 50
# More than the values that a warning names, and than the tail that is read one by one.
_KEPT_AT_EACH_END = 256
# To each doubling. Wide gaps then lie between bins, and the steps of usual scales each begin one.
_BINS = 16
# This many ratings of one value are no accident.
_PILE = 5
# A survey tells apart a few reasons for no answer, such as "don't know" and "refused".
_MOST_CODES = 4
_LIKE_A_CODE = re.compile(r"9*[7-9]|9+[56]|66+|77+|88+")
# Keeps the message short.
_MOST_NAMED = 8


@dataclass(frozen=True)
class Tally:
    """Distinct ratings in ascending order, and how often each occurs.

    It stays small even for continuous ratings: the 256 values at each end are kept, and those between are
    thinned so that every wide gap remains. A sum of tallies does not depend on how the ratings were divided.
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
            kept = _thinned(distinct)
            distinct, totals = distinct[kept], np.add.reduceat(totals, kept)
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


def _thinned(values: Floats) -> Integers:
    """The places of those at the ends, and of a bin's first two and last. Its second counts for the rest."""
    mantissas, exponents = np.frexp(values)
    bins = np.ldexp(np.trunc(2 * _BINS * mantissas), exponents)
    starts = np.append(True, bins[1:] != bins[:-1])
    starts[: _KEPT_AT_EACH_END + 1] = starts[-_KEPT_AT_EACH_END:] = True
    return np.flatnonzero(starts | np.roll(starts, 1) | np.roll(starts, -1))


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


def find_outliers(tally: Tally, unit_share: float = _OTHER_UNIT_SHARE) -> Outliers:
    """`unit_share` is the share that may be wild if they are in a unit of their own."""
    if tally.total < FEWEST_FOR_A_SCALE:
        return Outliers({}, {}, *(tally.values[[0, -1]].tolist() if tally.total else (0.0, 0.0)))
    sane = tally
    for wild_at_top in (_past_a_gap, _past_a_cliff):
        below, above = (wild_at_top(side, unit_share * sane.total) for side in (sane.mirror_image(), sane))
        sane = sane.part(below, len(sane.values) - above)
    return outside(tally, float(sane.values[0]), float(sane.values[-1]))


def outside(tally: Tally, low: float, high: float) -> Outliers:
    """The outliers, given the range of the ratings that are not wild."""
    first, last = int(tally.values.searchsorted(low)), int(tally.values.searchsorted(high, side="right"))
    wild = tally.part(0, first).as_dict() | tally.part(last, len(tally.values)).as_dict()
    return Outliers(wild, _unrated_codes(tally.part(first, last)), low, high)


def wild_distance(low: float, high: float) -> float:
    """How far outside a scale a value must be to be wild.

    The scale is taken to reach zero, so that a lone 0 among marks of 80 to 100 is a rating like any other.
    """
    return _WILD_WIDTHS * (max(high, 0) - min(low, 0))


def _wild_distance_from(values: Floats) -> float:
    step = float(np.diff(values).min(initial=np.abs(values).max()))
    return max(wild_distance(float(values[0]), float(values[-1])), wild_distance(0, _FEWEST_STEPS * step))


def _past_a_gap(tally: Tally, most: float) -> int:
    """How many of the highest values lie past a gap that is wide, and that the tail cannot explain."""
    values, total, up_to = tally.values, tally.total, np.cumsum(tally.counts)
    few = max(WILD_SHARE * total, min(_HANDFUL, _SMALL_SET_SHARE * total))
    # The scale is at least as wide as its highest value is far from zero.
    for first_wild in (1 + np.flatnonzero(np.diff(values) > _WILD_WIDTHS * np.abs(values[:-1]))).tolist():
        beyond, distinct = total - up_to[first_wild - 1], len(values) - first_wild
        is_a_unit = beyond <= most and distinct >= _FEWEST_IN_A_UNIT and first_wild > 1
        if beyond > few and not is_a_unit and not (beyond <= most and _are_codes(values, first_wild)):
            continue
        # The other end may have wild values of its own, so the scale is measured from just inside them.
        doubted = few if beyond <= few else min(2 * beyond, most)
        distance = _wild_distance_from(values[up_to.searchsorted(doubted, side="right") : first_wild])
        if 0 < distance < values[first_wild] - values[first_wild - 1] and _breaks_the_tail(tally, first_wild):
            return distinct
    return 0


def _are_codes(values: Floats, first: int) -> bool:
    """Whether those from `first` on are spelled as codes are, such as 99 or 998, and follow a whole scale."""
    is_few = first >= _FEWEST_STEPS and len(values) - first <= _MOST_CODES
    return is_few and all(_LIKE_A_CODE.fullmatch(_number(value)) for value in values[first:])


def _past_a_cliff(tally: Tally, most: float) -> int:
    """How many of the highest values lie past the last step of a scale, and mostly far past it.

    Percentages among stars leave no gap. But the ratings pile up at five stars, and then all but stop.
    """
    values, counts, up_to = tally.values, tally.counts, np.cumsum(tally.counts)
    beyond = tally.total - up_to[:-1]
    is_edge = (counts[:-1] >= np.maximum(_CLIFF * counts[1:], beyond)) & (values[:-1] % 1 == 0)
    is_edge &= (beyond >= _PILE) & (beyond <= most)
    # Counts also drop steeply, but from their first value.
    is_edge &= up_to[:-1] - counts[:-1] >= beyond
    for edge in np.flatnonzero(is_edge).tolist():
        median = values[up_to.searchsorted(up_to[edge] + beyond[edge] / 2)]
        if median - values[edge] > _wild_distance_from(values[: edge + 1]):
            return len(values) - edge - 1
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
    for at_top in (True, False):
        # Thumbs, or a scale of three steps, have too little shape to judge by.
        while (size := len(tally.values)) > 3 and len(codes) < _MOST_CODES:
            first, last = _without(_codes_at_the_end(tally, at_top), size, at_top)
            if last - first == size:
                break
            codes |= tally.part(0, first).as_dict() | tally.part(last, size).as_dict()
            tally = tally.part(first, last)
    return codes


def _without(count: int, size: int, at_top: bool) -> tuple[int, int]:
    """The range of `size` values that is left when `count` go from one end."""
    return (0, size - count) if at_top else (count, size)


def _codes_at_the_end(tally: Tally, at_top: bool) -> int:
    """Several codes hide each other, as 98 and 99 do, so they are first judged together."""
    values, counts = (tally.values, tally.counts) if at_top else (-tally.values[::-1], tally.counts[::-1])
    for size in range(min(_MOST_CODES, len(values) - 3), 1, -1):
        codes, rest = values[-size:], values[:-size]
        apart = codes[0] - rest[-1] > max((rest[-1] - rest[0]) / 2, 2 * np.diff(rest).min())
        spelled = all(_LIKE_A_CODE.fullmatch(_number(code)) for code in codes)
        # Such as -1 and -2 below 1 to 5. A scale from -2 to 2 has as many steps on either side.
        negative = not at_top and rest[-1] < 0 < codes[0] and not any(values % 1) and len(rest) > size + 1
        if ((apart and spelled) or negative) and counts[-size:].sum() >= _PILE:
            return size
    end, rest_of_them = -1 if at_top else 0, tally.part(*_without(1, len(values), at_top))
    return int(_is_code(float(tally.values[end]), int(tally.counts[end]), rest_of_them))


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
    """Whether they lie far below the rest, or outnumber the low ratings on a scale that is mostly high."""
    places = (rest.values - rest.values[0]) / (rest.values[-1] - rest.values[0])
    lowest, upper = int(rest.counts[places < 0.2].sum()), int(rest.counts[places >= 0.5].sum())
    far_below = rest.values[0] >= rest.values[-1] - rest.values[0]
    outnumber = zeros > 2 * lowest + _PILE and 2 * upper > rest.total
    return bool(far_below or outnumber) and zeros > 0.02 * rest.total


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
