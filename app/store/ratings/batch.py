"""Ratings on their way into the store."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rankfill._core.arrays import Floats, Integers, Mask

from ...timestamps import UNSTAMPED
from ..codes import factorise, without_unused
from ..credit_log import Attribution, attribution_array


class Rating(NamedTuple):
    user: str
    item: str
    rating: float
    timestamp: int = UNSTAMPED
    """Epoch microseconds."""
    attribution: Attribution | None = None


class Winners(NamedTuple):
    """One row of a batch for each of its pairs of user and item."""

    rows: Integers
    timestamps: Integers
    always_wins: Mask
    """The pair had a row without a timestamp, which replaces whatever is stored."""


@dataclass(frozen=True)
class RatingBatch:
    """Checked ratings in the order of their arrival. A pair may come more than once.

    Row n is by `user_ids[users[n]]` and of `item_ids[items[n]]`. The ids are distinct, and each is used.
    """

    user_ids: Sequence[str]
    item_ids: Sequence[str]
    users: Integers
    items: Integers
    values: Floats
    timestamps: Integers
    """Epoch microseconds, or `UNSTAMPED`."""
    attributions: NDArray[Any] | None = None
    """An `ATTRIBUTION` for each row, if any has one."""

    @classmethod
    def of(cls, ratings: Iterable[Rating]) -> Self:
        rows = list(ratings)
        user_ids, users = factorise(row.user for row in rows)
        item_ids, items = factorise(row.item for row in rows)
        values = np.array([row.rating for row in rows], np.float64)
        timestamps = np.array([row.timestamp for row in rows], np.int64)
        attributions = attribution_array([row.attribution for row in rows])
        return cls(user_ids, item_ids, users, items, values, timestamps, attributions)

    def __len__(self) -> int:
        return len(self.values)

    def only(self, rows: Mask) -> Self:
        user_ids, users = without_unused(self.user_ids, self.users[rows])
        item_ids, items = without_unused(self.item_ids, self.items[rows])
        said = None if self.attributions is None else self.attributions[rows]
        return type(self)(user_ids, item_ids, users, items, self.values[rows], self.timestamps[rows], said)

    def winners(self, arrival: int | Integers) -> Winners:
        """The rows that would be left if they were written one by one, those without a time at `arrival`."""
        unstamped = self.timestamps == UNSTAMPED
        timestamps = np.where(unstamped, arrival, self.timestamps)
        pairs = self.users.astype(np.int64) * len(self.item_ids) + self.items
        order = np.argsort(pairs, kind="stable")
        last_of_pair = np.append(pairs[order[1:]] != pairs[order[:-1]], True)
        if last_of_pair.all():
            return Winners(order, timestamps[order], unstamped[order])
        # Each row without a timestamp wipes out the rows before it. Among the rest, the latest wins.
        era = np.cumsum(unstamped[order])
        rows = order[np.lexsort((timestamps[order], era, pairs[order]))][last_of_pair]
        return Winners(rows, timestamps[rows], np.isin(pairs[rows], pairs[unstamped]))
