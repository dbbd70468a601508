"""The most chosen items, for a signal that keeps numbers only for those."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ...arrays import Floats, Integers
from .base import NO_ITEMS
from .storage import is_below


@dataclass(frozen=True)
class Head:
    items: Integers = field(default_factory=NO_ITEMS.copy)  # the most chosen first

    @classmethod
    def of(cls, counts: Integers | Floats, most: int) -> Self:
        order = np.argsort(-counts, kind="stable")
        return cls(order[: min(most, int(np.count_nonzero(counts)))].astype(np.int32))

    def is_sound(self, item_count: int) -> bool:
        return is_below(self.items, item_count)

    def find(self, items: Integers) -> tuple[Integers, Integers]:
        """Which of these items are in the head, and their places in it."""
        places = self._places.take(items, mode="clip")
        found = np.flatnonzero(places >= 0)
        return found, places[found]

    @cached_property
    def _places(self) -> Integers:
        """The last stands for all later items."""
        places = np.full(self.items.max(initial=0) + 2, -1, np.int32)
        places[self.items] = np.arange(len(self.items))
        return places
