"""What a model needs, beside its factors, to order a list by relevance.

    relevance = pick × like^emphasis
    pick = max(Σ links from the user's items, 0) + popularity · (the chance of a pick by popularity alone)
    like = 1 / (1 + exp(−(predicted rating − good_rating) / softness))

`pick` asks whether the user would choose the item at all, and `like` whether they would then rate it well.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rankfill._core.arrays import Integers
from rankfill._core.ratings import Rows

# A logistic curve with this many standard deviations as its unit is closest to the normal one.
SOFTNESS_PER_STDDEV = 1 / 1.7


@dataclass(frozen=True)
class Blend:
    """The choices that validation makes. The defaults are for data too small to make them."""

    ridge: float = 4.0  # the penalty of the item-to-item regression, per rating of the average user
    neighbours: float = 0.0  # the weight of plain co-occurrence beside that regression
    popularity: float = 0.02
    emphasis: float = 0.75


@dataclass(frozen=True)
class Ranker:
    links: Rows  # from each item to those that its raters go on to choose
    by_popularity: Integers
    blend: Blend
    good_rating: float
    softness: float

    @classmethod
    def blank(cls, good_rating: float, stddev: float, items: int = 0) -> Self:
        links = Rows(np.zeros(items + 1, np.int64), np.empty(0, np.int32), np.empty(0, np.float32))
        return cls(
            links, np.arange(items, dtype=np.int32), Blend(), good_rating, stddev * SOFTNESS_PER_STDDEV
        )
