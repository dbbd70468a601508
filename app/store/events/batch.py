"""Events on their way into the store."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rankfill._core.arrays import Floats, Integers, Mask

from ...ids import DEFAULT_EVENT_TYPE
from ...timestamps import UNSTAMPED
from ..codes import factorise, without_unused
from ..credit_log import Attribution, attribution_array


class Event(NamedTuple):
    user: str
    item: str
    type: str = DEFAULT_EVENT_TYPE
    value: float = 1.0
    timestamp: int = UNSTAMPED
    """Epoch microseconds."""
    attribution: Attribution | None = None


@dataclass(frozen=True)
class EventBatch:
    """Checked events in the order of their arrival. One may come more than once.

    Row n is by `user_ids[users[n]]`, with `item_ids[items[n]]`, and of `type_names[types[n]]`.
    The names in each list are distinct, and each is used.
    """

    user_ids: Sequence[str]
    item_ids: Sequence[str]
    type_names: Sequence[str]
    users: Integers
    items: Integers
    types: Integers
    values: Floats
    timestamps: Integers
    """Epoch microseconds, or `UNSTAMPED`."""
    attributions: NDArray[Any] | None = None
    """An `ATTRIBUTION` for each row, if any has one."""

    @classmethod
    def of(cls, events: Iterable[Event]) -> Self:
        rows = list(events)
        user_ids, users = factorise(row.user for row in rows)
        item_ids, items = factorise(row.item for row in rows)
        type_names, types = factorise(row.type for row in rows)
        values = np.array([row.value for row in rows], np.float64)
        timestamps = np.array([row.timestamp for row in rows], np.int64)
        attributions = attribution_array([row.attribution for row in rows])
        return cls(user_ids, item_ids, type_names, users, items, types, values, timestamps, attributions)

    def __len__(self) -> int:
        return len(self.values)

    def only(self, rows: Mask) -> Self:
        user_ids, users = without_unused(self.user_ids, self.users[rows])
        item_ids, items = without_unused(self.item_ids, self.items[rows])
        type_names, types = without_unused(self.type_names, self.types[rows])
        values, timestamps = self.values[rows], self.timestamps[rows]
        said = None if self.attributions is None else self.attributions[rows]
        return type(self)(user_ids, item_ids, type_names, users, items, types, values, timestamps, said)

    def distinct(self) -> tuple[Integers, Integers]:
        """The first and the last row of each event, by user and then by time."""
        identity = self.types, self.items, self.timestamps, self.users
        order = np.lexsort(identity)
        begins = np.zeros(len(order), np.bool_)
        begins[:1] = True
        for column in identity:
            begins[1:] |= column[order[1:]] != column[order[:-1]]
        return order[begins], order[np.roll(begins, -1)]
