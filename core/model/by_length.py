"""The items in order of the length of their factors, for finding the highest predictions without a scan."""

from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.lists.by_rating import RUN
from .intervals import thinness
from .profiles import Profiles


class ByLength(NamedTuple):
    """The longest first. Few are long, so most runs of this order can be ruled out as a whole."""

    items: Integers
    traits: Floats  # three rows: each one's length, its bias, and minus the thinness of its ratings
    peaks: Floats  # the same rows, with the highest value in each run

    @classmethod
    def of(cls, items: Profiles, lengths: Floats) -> Self:
        order = np.argsort(-lengths).astype(np.int32)
        traits = np.array((lengths, items.bias, -thinness(items)), np.float32).take(order, axis=1)
        return cls(order, traits, np.maximum.reduceat(traits, np.arange(0, len(order), RUN), axis=1))
