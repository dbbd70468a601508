"""A log of events, with the caller's own ids."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rankfill._app.ids import DEFAULT_EVENT_TYPE
from rankfill._app.limits import MAX_EVENT_TYPES, MAX_EVENT_VALUE
from rankfill._app.timestamps import UNSTAMPED
from rankfill._columns import Column, check_lengths
from rankfill._core.codes import DISMISS
from rankfill._core.data.ids import Ids
from rankfill._frames import by_role

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from rankfill._core.arrays import Floats, Integers


class EventColumns(NamedTuple):
    """Checked, and in the caller's order."""

    users: NDArray[Any]
    items: NDArray[Any]
    types: NDArray[np.str_]
    values: Floats
    times: Integers

    @classmethod
    def read(cls, users: Any, items: Any, types: Any, values: Any, timestamps: Any) -> EventColumns:
        who, what = Column.of(users, "user id"), Column.of(items, "item id")
        columns = (
            who,
            what,
            Column.optional(types, "type", len(what)),
            Column.optional(values, "value", len(what)),
            Column.optional(timestamps, "timestamp", len(what)),
        )
        check_lengths(*columns)
        kept = ~np.any([column.masked for column in columns[:-1]], axis=0)
        who, what, kind, amount, when = (column.take(kept) for column in columns)
        amounts = amount.without_nan().numbers(default=1.0)
        amount.refuse(
            (amounts <= 0) | (amounts > MAX_EVENT_VALUE),
            f"It must be above 0, up to {MAX_EVENT_VALUE:g}. Drop rows that are no events, such as returns.",
        )
        return cls(who.ids(), what.ids(), _type_names(kind.without_nan()), amounts, when.times())


class EventLog(NamedTuple):
    """By index."""

    users: Integers
    items: Integers
    types: Integers
    values: Floats
    times: Integers

    def take(self, rows: Integers | slice) -> EventLog:
        return EventLog(
            self.users[rows], self.items[rows], self.types[rows], self.values[rows], self.times[rows]
        )

    def in_order(self) -> EventLog:
        """By user and then by time."""
        return self.take(np.lexsort((self.types, self.items, self.times, self.users)))

    def without_repeats(self) -> EventLog:
        log = self.in_order()
        if not len(log.users):
            return log
        identity = log.users, log.items, log.types, log.times
        firsts = np.flatnonzero(np.append(True, np.any([each[1:] != each[:-1] for each in identity], axis=0)))
        lasts = log.take(np.append(firsts[1:], len(log.users)) - 1)
        sums = np.minimum(np.add.reduceat(log.values, firsts), MAX_EVENT_VALUE)
        return lasts._replace(values=np.where(lasts.times == UNSTAMPED, sums, lasts.values))


class Events:
    """What people did, as columns of equal length. A row with a masked id, type or value is left out.

    Rows with the same user, item, type and time are one event, with the last value. With no time, their
    values are added up.

    Args:
        users: Who did it. Ids are integers or text.
        items: With what.
        types: Your own word for each, or one word for all. It is `view` where missing. What each is worth is
            learned, except that `dismiss` only keeps the item out of that user's lists.
        values: A positive amount, such as a quantity or seconds watched. It is 1 where missing.
        timestamps: When it happened: datetimes, ISO 8601 text or epoch seconds. One with no zone is in UTC,
            and any may be missing.
    """

    def __init__(
        self,
        users: ArrayLike,
        items: ArrayLike,
        *,
        types: ArrayLike | None = None,
        values: ArrayLike | None = None,
        timestamps: ArrayLike | None = None,
    ) -> None:
        given = EventColumns.read(users, items, types, values, timestamps)
        self._users, rows = Ids.encode(given.users, "user")
        self._items, columns = Ids.encode(given.items, "item")
        self._types, codes = Ids.encode(given.types, "type")
        if (count := np.count_nonzero(self._types.values != DISMISS)) > MAX_EVENT_TYPES:
            raise ValueError(
                f"There are {count:,} types of event, and at most {MAX_EVENT_TYPES} are learned."
            )
        self._log = EventLog(rows, columns, codes, given.values, given.times).without_repeats()

    def __len__(self) -> int:
        return len(self._log.users)

    def __repr__(self) -> str:
        return (
            f"<rankfill.Events: {len(self):,} by {len(self._users):,} users with {len(self._items):,} items>"
        )


def as_events(given: Any) -> Events:
    if isinstance(given, Events):
        return given
    found, _ = by_role(given, "events")
    types, values, timestamps = map(found.get, ("type", "value", "timestamp"))
    return Events(found["user"], found["item"], types=types, values=values, timestamps=timestamps)


def _type_names(column: Column) -> NDArray[np.str_]:
    given = column.take(~column.missing).ids().astype(str)
    names = np.full(len(column), DEFAULT_EVENT_TYPE, np.result_type(given, np.array(DEFAULT_EVENT_TYPE)))
    names[~column.missing] = np.where(given == "", DEFAULT_EVENT_TYPE, given)
    return names
