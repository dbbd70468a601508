"""Listing and removing ratings. Removing what is not there succeeds, so that a retry is safe."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Integer, delete, exists, select, update

from ..db import tables
from ..db.database import Database
from ..db.import_tables import imports
from ..db.sql import among, as_list, listed, update_rows
from ..db.state import Change, changing, read_state
from ..imports.removals import note_removal
from ..items.pending_totals import apply_pending_deltas
from .upsert import tally

_ratings, _users, _items = tables.ratings.c, tables.users.c, tables.items.c
_KEYS = select(listed("keys", Integer)[1])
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
    item_key = select(_items.key).where(_items.id == item).scalar_subquery()
    with changing(database) as change:
        note_removal(change, user, item)
        _remove(change, _is_by(user) & (_ratings.item_key == item_key))


def erase_user(database: Database, user: str) -> None:
    """Models know only the user's key, which no id leads to afterwards."""
    with changing(database) as change:
        note_removal(change, user, None)
        _remove(change, _is_by(user))


def delete_item(database: Database, item: str) -> None:
    """Delete an item and its ratings."""
    item_key = select(_items.key).where(_items.id == item).scalar_subquery()
    # Finding the raters takes a scan of all ratings, so it is done before the lock is taken.
    with database.reading() as connection:
        if connection.scalar(select(item_key)) is None and not connection.scalar(_IMPORTING):
            return
        seen = read_state(connection).revision
        raters = set(connection.scalars(select(_ratings.user_key).where(_ratings.item_key == item_key)))
    with changing(database) as change:
        note_removal(change, None, item)
        raters.update(change.connection.scalars(select(_users.key).where(_users.revision > seen)))
        _remove(
            change, among(_ratings.user_key, "keys") & (_ratings.item_key == item_key), keys=as_list(raters)
        )
        emptied = dict.fromkeys(("id", "title", "folded_title", "tags")) | {
            "revision": change.next_revision()
        }
        result = change.connection.execute(update(tables.items).where(_items.id == item).values(emptied))
        change.state.items -= result.rowcount


def _is_by(user: str) -> ColumnElement[bool]:
    return _ratings.user_key == select(_users.key).where(_users.id == user).scalar_subquery()


def _remove(change: Change, condition: ColumnElement[bool], **parameters: str) -> None:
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

    raters, theirs = {"keys": as_list(np.unique(user_keys).tolist())}, _users.key.in_(_KEYS)
    unrating = delete(tables.users).where(theirs, ~exists().where(_ratings.user_key == _users.key))
    state.users -= connection.execute(unrating, raters).rowcount
    connection.execute(update(tables.users).where(theirs).values(revision=revision), raters)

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
