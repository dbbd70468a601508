"""Reading a caller's user, unsaved ratings and session, for the core to build its query from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from rankfill._columns import Column, check_lengths
from rankfill._core.arrays import Floats, Integers
from rankfill._core.codes import DISMISS
from rankfill._core.data.actions import IMPRESSION
from rankfill._core.recommend.query import Query
from rankfill._core.recommend.query_builder import Events
from rankfill._core.recommend.recommender import Recommender
from rankfill._events import EventColumns
from rankfill._frames import by_role, is_frame
from rankfill._ratings import rating_values
from rankfill._records import Records
from rankfill._users import unsaved_properties

_EVENT_FIELDS = ("item", "type", "value", "timestamp")


def query_of(
    records: Records,
    recommender: Recommender,
    user: Any,
    ratings: Any = None,
    events: Any = None,
    properties: Any = None,
) -> Query:
    row = -1 if user is None else index_of(records, "user", user)
    rated, fitted = records.history_of(row)
    session = _session(events)
    if properties is not None:
        known, row = unsaved_properties(properties), -1 if recommender.lists.user_priors else row
    else:
        known = (
            None
            if user is None or not records.described
            else records.described.of_user(Column.of(user, "user id").ids())
        )
    return recommender.query(
        rated,
        Events(records.types.tolist(), fitted.types, fitted.items, fitted.values, fitted.times),
        row=row,
        properties=known,
        unsaved_ratings=_unsaved_ratings(records, ratings),
        session=Events(
            session.types.tolist(),
            np.arange(len(session.types)),
            records.items.find(session.items),
            session.values,
            session.times,
        ),
    )


def cart_of(records: Records, events: Any) -> Integers:
    session = _session(events)
    items = records.items.find(session.items)[~np.isin(session.types, (DISMISS, IMPRESSION))]
    return items[items >= 0]


def with_newcomers(records: Records, recommender: Recommender, users: Any, rows: Integers) -> list[Query]:
    """Gives those who have only properties the `rows` after the model's, and returns a query for each."""
    if not records.described or not recommender.lists.user_priors:
        return []
    indices = records.described.ids.find(users)
    is_new = (rows < 0) & (indices >= 0)
    newcomers, places = np.unique(indices[is_new], return_inverse=True)
    rows[is_new] = len(recommender.model.users) + places
    return [
        recommender.query(properties=records.described.properties.of_user(each))
        for each in newcomers.tolist()
    ]


def index_of(records: Records, role: str, given: Any) -> int:
    ids = Column.of(given, f"{role} id").ids()
    if len(ids) != 1:
        raise ValueError(f"`{role}` is one id, not {len(ids)}.")
    return int((records.users if role == "user" else records.items).find(ids)[0])


def _unsaved_ratings(records: Records, ratings: Any) -> tuple[Integers, Floats]:
    if ratings is None:
        ids, values = [], []
    elif isinstance(ratings, Mapping):
        ids, values = list(ratings), list(ratings.values())
    elif is_frame(ratings):
        found, _ = by_role(ratings, "ratings", has_users=False)
        ids, values = found["item"], found["rating"]
    elif hasattr(ratings, "keys"):
        ids, values = ratings.keys(), ratings
    else:
        raise TypeError(
            "`ratings` is a dict or a pandas Series by item, or a DataFrame of items and ratings, "
            f"not this {type(ratings).__name__}."
        )
    what, given = Column.of(ids, "item id"), Column.of(values, "rating")
    check_lengths(what, given)
    named, numbers = what.take(~given.missing).ids(), rating_values(given.take(~given.missing))
    lasts = len(named) - 1 - np.unique(named[::-1], return_index=True)[1]
    return records.items.find(named[lasts]), numbers[lasts]


def _session(events: Any) -> EventColumns:
    if isinstance(events, Mapping):
        events = [events]
    if is_frame(events):
        found, _ = by_role(events, "events", has_users=False)
    else:
        entries = Column.of([] if events is None else events, "event")
        entries = entries.take(~entries.masked)
        entries.refuse(entries.missing, "It must be an item's id or a dict.")
        rows = entries.each(_event, "A dict has `item`, and may have `type`, `value` and `timestamp`.")
        found = {field: [row.get(field) for row in rows] for field in _EVENT_FIELDS}
    return EventColumns.read(np.zeros(len(found["item"]), int), *map(found.get, _EVENT_FIELDS))


def _event(entry: Any) -> Mapping[str, Any]:
    event = entry if isinstance(entry, Mapping) else {"item": entry}
    if "item" not in event or not event.keys() <= set(_EVENT_FIELDS):
        raise ValueError
    return event
