"""Taking wild values out of the ratings, before the scale or anything else is learned from them."""

from typing import NamedTuple

from .matrix import Matrix
from .outliers import Tally, find_outliers


class Screened(NamedTuple):
    ratings: Matrix
    warnings: list[str]


def screen(ratings: Matrix) -> Screened:
    """The ratings without their wild values, in the same shape. With none, it is the very same matrix.

    They are dropped, not clipped: a 999 is a slip or a code, and no sign that the user loved the item.
    What remains is exactly the ratings between its own lowest and highest value.
    """
    outliers = find_outliers(sum(ratings.summarise(lambda some: Tally.of(some.values)), Tally()))
    if outliers.wild:
        low, high = outliers.low, outliers.high
        ratings = ratings.filter(lambda some: (low <= some.values) & (some.values <= high))
    return Screened(ratings, outliers.warnings())
