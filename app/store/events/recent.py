"""What a request reads of one user's events: a bounded amount, however many they have."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import from_json
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Integer,
    Select,
    bindparam,
    case,
    cast,
    func,
    select,
    type_coerce,
)

from rankfill._core.arrays import Floats, Integers, distinct
from rankfill._core.data.actions import IMPRESSION
from rankfill._core.recommend.users.history import MOST_EVENTS_PER_ITEM, MOST_OLDER_EVENTS

from ..codes import factorise
from ..db import tables
from ..db.database import Database
from ..db.sql import as_list, opaque_limit, values_table
from .types import TYPE_NAME

_events, _types = tables.events.c, tables.event_types.c


def _latest(*columns: ColumnElement[Any]) -> Select[Any]:
    return (
        select(*columns)
        .where(_events.user_key == bindparam("key"))
        .order_by(_events.occurred_at.desc(), _events.item_key.desc(), _events.type_code.desc())
        .limit(opaque_limit(bindparam("limit", type_=Integer)))
    )


def _as_texts() -> Select[Any]:
    """The names of the types, and of the events their packed keys, their times, and the values other than 1.

    Printing and parsing cost more than finding the events, so there is as little of both as can be. A whole
    value is printed several times as quickly. Any other keeps 15 digits, more than a fit does.
    """
    latest = _latest(_events.item_key, _events.type_code, _events.value, _events.occurred_at).subquery().c
    has_value, whole = latest.value != 1, cast(latest.value, BigInteger)
    packed = latest.type_code * 2**32 + latest.item_key * 2 + type_coerce(has_value, Integer)
    value = case((whole == latest.value, whole), else_=latest.value)
    name = case((_types.event_count > 0, _types.name), else_="").label("name")
    names = select(name).order_by(_types.code).subquery()
    return select(
        select(func.json_group_array(names.c.name)).scalar_subquery(),
        func.json_group_array(packed),
        func.json_group_array(latest.occurred_at),
        func.json_group_array(value).filter(has_value),
    )


def _older_pairs() -> Select[Any]:
    """The latest event of each item and type, among many that come after the latest few. No impression is."""
    older = _latest(_events.item_key, _events.type_code, _events.value, _events.occurred_at)
    rows = (
        older.limit(opaque_limit(bindparam("scanned", type_=Integer))).offset(bindparam("limit")).subquery().c
    )
    last = func.max(rows.occurred_at)
    return (
        select(rows.item_key, _types.name, func.max(rows.value), last)
        .where(_types.code == rows.type_code, _types.name != IMPRESSION)
        .group_by(rows.item_key, _types.name)
        .order_by(last.desc(), rows.item_key.desc(), _types.name.desc())
        .limit(bindparam("limit"))
    )


def _types_with_items() -> Select[Any]:
    """Steps through the index from one type to the next, so a song played 10,000 times costs one step."""

    def next_code(item_key: ColumnElement[int], *later: ColumnElement[bool]) -> ColumnElement[int]:
        pair = _events.user_key == bindparam("key"), _events.item_key == item_key
        codes = select(_events.type_code).where(*pair, *later).correlate_except(tables.events)
        return codes.order_by(_events.type_code).limit(1).scalar_subquery()

    asked, item_key = values_table("items", Integer)
    first = select(item_key.label("item_key"), next_code(item_key).label("code")).select_from(asked)
    found = first.cte("found", recursive=True)
    following = next_code(found.c.item_key, _events.type_code > found.c.code)
    found = found.union_all(select(found.c.item_key, following).where(found.c.code.is_not(None)))
    return select(found.c.item_key, _types.name).join_from(
        found, tables.event_types, _types.code == found.c.code
    )


def _items_with_events() -> Select[Any]:
    asked, item_key = values_table("items", Integer)
    pair = _events.user_key == bindparam("key"), _events.item_key == item_key
    # Given `EXISTS`, PostgreSQL may read all of the user's events to join them.
    code = select(_events.type_code).where(*pair).order_by(_events.type_code).limit(1).scalar_subquery()
    return select(item_key).select_from(asked).where(code.is_not(None))


_AS_ROWS = _latest(_events.item_key, TYPE_NAME, _events.value, _events.occurred_at)
_AS_TEXTS, _OLDER_PAIRS, _TYPES_WITH_ITEMS = _as_texts(), _older_pairs(), _types_with_items()
_ITEMS_WITH_EVENTS = _items_with_events()


class EventRows(NamedTuple):
    """Some of one user's events, oldest first. The undated ones count as older than any other."""

    type_names: list[str]
    item_keys: Integers
    types: Integers
    """Places in `type_names`."""
    values: Floats
    timestamps: Integers


def read_recent_events(database: Database, user_key: int, limit: int) -> EventRows:
    """The latest `limit`. If those tell of few items, up to as many older ones come before them.

    `History.latest` makes the same choice where there is no store.
    """
    latest = _read_latest(database, user_key, limit)
    if len(latest.types) < limit or MOST_EVENTS_PER_ITEM * _count_chosen_items(latest) >= limit:
        return latest
    older = _from_rows(database.fetch(_OLDER_PAIRS, key=user_key, limit=limit, scanned=MOST_OLDER_EVENTS))
    latest = latest._replace(types=latest.types + len(older.type_names))
    columns: list[np.ndarray] = list(map(np.append, older[1:], latest[1:]))
    return EventRows(older.type_names + latest.type_names, *columns)


def _count_chosen_items(events: EventRows) -> int:
    is_choice = np.array([name != IMPRESSION for name in events.type_names])[events.types]
    return len(distinct(events.item_keys[is_choice]))


def _read_latest(database: Database, user_key: int, limit: int) -> EventRows:
    if not database.path:
        return _from_rows(database.fetch(_AS_ROWS, key=user_key, limit=limit))
    # SQLite's driver takes over twice as long to hand over rows as it does whole columns in text.
    [(names, keys, times, others)] = database.fetch(_AS_TEXTS, key=user_key, limit=limit)
    packed = _parse_in_reverse(keys, np.int64)
    items, values = (packed >> 1 & 2**31 - 1).astype(np.int32), np.ones(len(packed))
    if others != "[]":
        values[packed & 1 == 1] = _parse_in_reverse(others, np.float64)
    return EventRows(from_json(names), items, packed >> 32, values, _parse_in_reverse(times, np.int64))


def _from_rows(rows: Sequence[Sequence[Any]]) -> EventRows:
    """They come newest first."""
    items, named, values, times = zip(*reversed(rows), strict=True) if rows else ((),) * 4
    names, types = factorise(named)
    return EventRows(
        names, np.array(items, np.int32), types, np.array(values, np.float64), np.array(times, np.int64)
    )


def event_types_with(database: Database, user_key: int, item_keys: Iterable[int]) -> list[tuple[int, str]]:
    """Each item and type of which the user has an event, however old, in no order."""
    return database.fetch(_TYPES_WITH_ITEMS, key=user_key, items=as_list(set(map(int, item_keys))))


def items_with_events(database: Database, user_key: int, item_keys: list[int]) -> list[int]:
    """Those with which the user has any event. It is quicker than `event_types_with`."""
    return [key for (key,) in database.fetch(_ITEMS_WITH_EVENTS, key=user_key, items=as_list(item_keys))]


def _parse_in_reverse(text: str, kind: type) -> np.ndarray:
    return np.fromstring(text[1:-1], kind, sep=",")[::-1]
