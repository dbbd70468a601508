"""Listing and removing events. Removing what is not there succeeds, so that a retry is safe."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import BigInteger, ColumnElement, delete, literal, select, tuple_

from ..activity import noting_if_gone
from ..db import tables
from ..db.database import Database
from ..db.sql import opaque_limit
from ..db.state import Change, changing
from ..import_notes import note_event_removal
from ..keys import key_of_item, key_of_user
from ..users import drop_empty_users, mark_users
from .types import TYPE_NAME, tally

_events, _items = tables.events.c, tables.items.c
_PLACE = _events.occurred_at, _events.item_key, _events.type_code


class Place(NamedTuple):
    """Where an event stands among those of its user."""

    timestamp: int
    """Epoch microseconds, or `UNSTAMPED`."""
    item_key: int
    type_code: int


class StoredEvent(NamedTuple):
    place: Place
    item: str
    title: str | None
    type: str
    value: float


def list_events(database: Database, user: str, limit: int, before: Place | None = None) -> list[StoredEvent]:
    """A user's events, newest first, and then the undated ones."""
    item, title = (
        select(column).where(_items.key == _events.item_key).scalar_subquery()
        for column in (_items.id, _items.title)
    )
    query = (
        select(*_PLACE, item, title, TYPE_NAME, _events.value)
        .where(_events.user_key == key_of_user(user))
        .order_by(*(column.desc() for column in _PLACE))
        .limit(opaque_limit(literal(limit)))
    )
    if before is not None:
        query = query.where(tuple_(*_PLACE) < tuple_(*(literal(part, BigInteger) for part in before)))
    with database.reading() as connection:
        return [StoredEvent(Place(*row[:3]), *row[3:]) for row in connection.execute(query)]


def delete_events(database: Database, user: str, item: str, event_type: str | None = None) -> None:
    """All of a user's events with an item, or those of one type."""
    condition = (_events.user_key == key_of_user(user)) & (_events.item_key == key_of_item(item))
    if event_type is not None:
        types = tables.event_types.c
        condition &= _events.type_code.in_(select(types.code).where(types.name == event_type))
    with changing(database) as change, noting_if_gone(change, user):
        note_event_removal(change, user, item, event_type)
        remove_events(change, condition)


def remove_events(change: Change, condition: ColumnElement[bool], **parameters: object) -> int:
    """Delete events, and bring their users, their types and the state into step. Returns how many."""
    removal = delete(tables.events).where(condition).returning(_events.user_key, _events.type_code)
    if not (rows := change.connection.execute(removal, parameters).all()):
        return 0
    user_keys, codes = (np.array(column) for column in zip(*rows, strict=True))
    change.next_revision()
    tally(change, codes, -1)
    drop_empty_users(change, user_keys)
    mark_users(change, "event_revision", user_keys)
    return len(rows)
