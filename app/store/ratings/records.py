"""Listing ratings, and removing them alone or with their user or item.

Removing what is not there succeeds, so that a retry is safe.
"""

from typing import NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Integer, delete, exists, select, update

from ..activity import noting_if_gone
from ..credit_log import log_move
from ..db import tables
from ..db.database import Database
from ..db.import_tables import imports
from ..db.sql import among, as_list, update_rows, values_table
from ..db.state import Change, changing, read_state
from ..events.records import remove_events
from ..import_notes import note_removal
from ..items.pending_totals import apply_pending_deltas
from ..keys import key_of_item, key_of_user
from ..user_properties import erase_properties
from ..users import drop_empty_users, mark_users
from .upsert import tally

_ratings, _events, _users, _items = tables.ratings.c, tables.events.c, tables.users.c, tables.items.c
_KEYS = select(values_table("keys", Integer)[1])
_IMPORTING = select(exists().where(imports.c.committed))


class StoredRating(NamedTuple):
    item_key: int
    item: str
    title: str | None
    rating: float
    timestamp: int
    """Epoch microseconds."""


def list_ratings(database: Database, user: str, limit: int, after_key: int = 0) -> list[StoredRating]:
    """A user's ratings, in the order of the items' keys."""
    query = (
        select(_ratings.item_key, _items.id, _items.title, _ratings.rating, _ratings.rated_at)
        .join_from(tables.ratings, tables.items, _items.key == _ratings.item_key)
        .where(_is_by(user), _ratings.item_key > after_key)
        .order_by(_ratings.item_key)
        .limit(limit)
    )
    with database.reading() as connection:
        return [StoredRating(*row) for row in connection.execute(query)]


def delete_rating(database: Database, user: str, item: str) -> None:
    with changing(database) as change, noting_if_gone(change, user):
        note_removal(change, user, item)
        remove_ratings(change, _is_by(user) & (_ratings.item_key == key_of_item(item)))


def erase_user(database: Database, user: str) -> None:
    """Delete all that is stored of a user. Models know only their key, which no id leads to afterwards."""
    with changing(database) as change, noting_if_gone(change, user):
        note_removal(change, user, None)
        log_move(change, user, None)
        erase_properties(change, user)
        remove_ratings(change, _is_by(user))
        remove_events(change, _events.user_key == key_of_user(user))


def delete_item(database: Database, item: str) -> None:
    """Delete an item with its ratings and events."""
    item_key = key_of_item(item)
    rated, met = _ratings.item_key == item_key, _events.item_key == item_key
    # Finding its users takes a scan of both tables, so it is done before the lock is taken.
    with database.reading() as connection:
        if connection.scalar(select(item_key)) is None and not connection.scalar(_IMPORTING):
            return
        seen = read_state(connection).revision
        users = set(connection.scalars(select(_ratings.user_key).where(rated)))
        users.update(connection.scalars(select(_events.user_key).where(met).distinct()))
    with changing(database) as change:
        note_removal(change, None, item)
        latecomers = select(_users.key).where((_users.revision > seen) | (_users.event_revision > seen))
        keys = as_list(users.union(change.connection.scalars(latecomers)))
        remove_ratings(change, among(_ratings.user_key, "keys") & rated, keys=keys)
        remove_events(change, among(_events.user_key, "keys") & met, keys=keys)
        emptied = dict.fromkeys(
            ("id", "title", "folded_title", "tags", "description", "properties", "group_id")
        )
        deletion = update(tables.items).where(_items.id == item).values(emptied)
        change.state.items -= change.connection.execute(
            deletion, {"revision": change.next_revision()}
        ).rowcount


def _is_by(user: str) -> ColumnElement[bool]:
    return _ratings.user_key == key_of_user(user)


def remove_ratings(change: Change, condition: ColumnElement[bool], **parameters: str) -> None:
    """Delete ratings, and bring their users, their items and the state into step."""
    connection, state = change.connection, change.state
    apply_pending_deltas(change)
    removal = delete(tables.ratings).where(condition)
    returned = removal.returning(_ratings.user_key, _ratings.item_key, _ratings.rating)
    if not (rows := connection.execute(returned, parameters).all()):
        return
    user_keys, item_keys, values = (np.array(column) for column in zip(*rows, strict=True))
    revision = change.next_revision()
    tally(state, came=np.empty(0), went=values)
    state.rating_changes += len(rows)

    drop_empty_users(change, user_keys)
    mark_users(change, "revision", user_keys)

    keys, positions = np.unique(item_keys, return_inverse=True)
    totals = select(_items.rating_count, _items.rating_sum).where(_items.key.in_(_KEYS)).order_by(_items.key)
    counts, sums = zip(*connection.execute(totals, {"keys": as_list(keys.tolist())}), strict=True)
    left = np.array(counts) - np.bincount(positions)
    columns = {
        "key": keys.tolist(),
        "revision": [revision] * len(keys),
        "rating_count": left.tolist(),
        "rating_sum": np.where(left > 0, np.array(sums) - np.bincount(positions, values), 0.0).tolist(),
    }
    update_rows(connection, tables.items, columns)
