"""From what a user has done, fitted or not, to the query that the core answers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rankfill._columns import Column, check_lengths
from rankfill._core.arrays import Floats, Integers
from rankfill._core.codes import UNDATED
from rankfill._core.recommend.recommender import Recommender
from rankfill._core.recommend.rules import Veto
from rankfill._core.recommend.users.profile import History, UserProfile, session_times
from rankfill._events import EventColumns
from rankfill._frames import by_role, is_frame
from rankfill._ratings import rating_values
from rankfill._records import Records

_EVENT_FIELDS = ("item", "type", "value", "timestamp")


class Query(NamedTuple):
    profile: UserProfile
    barred: Integers
    veto: Veto | None  # for the items of events that are too old to be in the profile


def query_of(
    records: Records,
    recommender: Recommender,
    user: Any,
    ratings: Any,
    events: Any,
    allow_seen: Iterable[str],
) -> Query:
    row = -1 if user is None else index_of(records, "user", user)
    history, fitted = records.history_of(row)
    latest = max(0, recommender.live.now, *fitted.times[-1:].tolist(), *history.times[-1:].tolist())
    session = _session(events)
    if len(session.items) and recommender.lists.events_inform_ratings and not len(history.items):
        row = -1
    items, values = _unsaved_ratings(records, ratings)
    if len(items):
        # On top of a dated history they are the newest. A visitor's own have no order.
        is_dated = np.any(history.times != UNDATED) or np.any(fitted.times != UNDATED)
        fresh = History.of_ratings(items, values, np.full(len(items), latest + 1 if is_dated else UNDATED))
        history, row = history.take(np.flatnonzero(~np.isin(history.items, items))).joined(fresh), -1

    names = [*records.types[fitted.types].tolist(), *session.types.tolist()]
    kinds = recommender.lists.kinds_of(names)
    acted = History(
        np.append(fitted.items, records.items.find(session.items)),
        kinds,
        np.append(fitted.values, session.values),
        np.append(fitted.times, session_times(session.times.tolist(), latest)),
    )
    allowed = {allow_seen} if isinstance(allow_seen, str) else set(map(str, allow_seen))
    allowed_kinds = kinds[np.array(["*" in allowed or name in allowed for name in names], np.bool_)]
    whole = history.joined(acted)
    read = whole.latest()
    veto = None if read is whole else lambda listed: np.isin(listed, whole.barred(allowed_kinds))
    return Query(recommender.profile(read, row), read.barred(allowed_kinds), veto)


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
