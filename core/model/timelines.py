"""What the factors leave unexplained, in order of time: by user, and by item. All is in standard units."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..arrays import Floats, Integers, freeze
from ..kernels.recency import ITEM_REACHES, ONES, VIEWS, item_averages, user_averages


def _no_rows() -> Integers:
    return np.zeros(1, np.int64)


def _no_times() -> Integers:
    return np.zeros(0, np.int64)


def _no_values() -> Floats:
    return np.zeros(0, np.float32)


@dataclass(frozen=True)
class UserTimelines:
    """Each user's dated ratings, oldest first. It does not say which items they were of."""

    starts: Integers = field(default_factory=_no_rows)
    times: Integers = field(default_factory=_no_times)
    residuals: Floats = field(default_factory=_no_values)
    ratings: Floats = field(default_factory=_no_values)

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Of parts that have one user each."""
        return cls(
            np.cumsum([0, *(len(part.times) for part in parts)]),
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.residuals for part in parts]),
            np.concatenate([part.ratings for part in parts]),
        )

    def fill_averages(self, users: Integers, moments: Integers, averages: Floats) -> None:
        user_averages(self.starts, self.times, self.residuals, self.ratings, users, moments, averages)

    def is_consistent(self) -> bool:
        return _fit_together(self.starts, self.times, self.residuals, self.ratings)


@dataclass(frozen=True)
class ItemTimelines:
    """Each item's dated ratings, oldest first, with an entry for each week that has some."""

    starts: Integers = field(default_factory=_no_rows)
    times: Integers = field(default_factory=_no_times)  # the mean of the week's
    residuals: Floats = field(default_factory=_no_values)  # their sum
    counts: Floats = field(default_factory=_no_values)

    def __post_init__(self) -> None:
        freeze(self)

    def averages(self, items: Integers, moments: Integers) -> Floats:
        """A row for each reach and a column for each item."""
        averages = np.zeros((len(ITEM_REACHES), len(items)))
        item_averages(self.starts, self.times, self.residuals, self.counts, items, moments, averages)
        return averages

    def is_consistent(self) -> bool:
        return _fit_together(self.starts, self.times, self.residuals, self.counts)


def warm_up_timelines() -> None:
    """Loads or compiles their kernels."""
    nobody = np.zeros(0, np.int64)
    UserTimelines().fill_averages(nobody, nobody, no_averages(0))
    ItemTimelines().averages(nobody, nobody)


def no_averages(users: int) -> Floats:
    """For `fill_averages` to fill."""
    return np.zeros((users, ONES + 1, VIEWS))


def _fit_together(starts: Integers, *columns: np.ndarray) -> bool:
    is_ascending = starts[0] == 0 and bool(np.all(np.diff(starts) >= 0))
    return is_ascending and all(column.shape == (starts[-1],) for column in columns)
