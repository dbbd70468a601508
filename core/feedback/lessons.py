"""What a placement has learned, in the form that its lists read."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..arrays import Floats, Integers, distinct
from ..kernels.lists.feedback import UNTARGETED_ATTENTION, UNTARGETED_TAKES
from .learning import RECORD_WIDTH, Counts
from .take_rate import TakeRate

# Each list looks at this many of the items whose own rate is highest.
_PROMISING = 32
# With fewer takers than this an item is only tried, so that no one user can make it.
_TAKERS_TO_BE_PROVEN = 3


def _no_keys() -> Integers:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Lessons:
    rate: TakeRate = field(default_factory=TakeRate)
    takes_per_expected: float = 0.0
    records: Floats = field(default_factory=lambda: np.zeros((1, RECORD_WIDTH), np.float32))  # by item key
    promising: Integers = field(default_factory=_no_keys)  # taken where they were not chosen for the user
    proven: Integers = field(default_factory=_no_keys)  # those of them that may be listed for anyone
    proven_relevance: Floats = field(
        default_factory=lambda: np.zeros(0)
    )  # the log that gives the same chance

    def updated(self, counts: Counts, blocks: list[tuple[int, Floats]]) -> Self:
        """Each block is an item's key, and the records from there on. They are written in place."""
        records, rate, promising = self.records, counts.rate, [self.promising]
        # The last row stays empty, and stands for all later keys.
        if (size := max((key + len(block) for key, block in blocks), default=0)) >= len(records):
            records = np.zeros((size + size // 8 + 1, RECORD_WIDTH), np.float32)
            records[: len(self.records)] = self.records
        for key, block in blocks:
            records[key : key + len(block)] = block
            promising.append(key + np.flatnonzero(block[:, UNTARGETED_TAKES]))
        keys = distinct(np.concatenate(promising))
        # Each starts as if it had been passed over as often as a usual item is for one take.
        rates = records[keys, UNTARGETED_TAKES] / (
            records[keys, UNTARGETED_ATTENTION].astype(np.float64) + 1 / rate.level
        )
        best = np.argsort(-rates, kind="stable")[:_PROMISING]
        proven = best[records[keys[best], UNTARGETED_TAKES] >= _TAKERS_TO_BE_PROVEN]
        relevance = np.log(rates[proven] / rate.level) / rate.power
        return type(self)(rate, counts.takes_per_expected, records, keys[best], keys[proven], relevance)


NO_LESSONS = Lessons()
