"""What a request reads, so that its answer reflects every write that came before it."""

from collections.abc import Collection, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Text, bindparam, select

from rankfill._core.arrays import Floats, Integers

from .db import tables
from .db.database import Database
from .db.sql import among, as_list, listed
from .items.catalogue import decode_tags

_ratings, _users, _items, _state = tables.ratings.c, tables.users.c, tables.items.c, tables.state.c
_ITEMS_AT_ONCE = 20_000
_RATING = np.dtype([("item", np.int32), ("value", np.float64)])

_HEAD = select(_state.revision, _state.active_model, _users.key, _users.revision).outerjoin_from(
    tables.state, tables.users, _users.id == bindparam("user")
)
_HISTORY = (
    select(_ratings.item_key, _ratings.rating)
    .where(_ratings.user_key == bindparam("key"))
    .order_by(_ratings.item_key)
)
_USERS = select(_users.id, _users.key, _users.revision).where(_users.id.in_(select(listed("ids", Text)[1])))
_HISTORIES = (
    select(_ratings.user_key, _ratings.item_key, _ratings.rating)
    .where(among(_ratings.user_key, "keys"))
    .order_by(_ratings.user_key, _ratings.item_key)
)
_CHANGED_ITEMS = select(
    _items.key, _items.id, _items.title, _items.tags, _items.hidden, _items.rating_count, _items.rating_sum
).where(_items.revision > bindparam("seen"))


class UserVersion(NamedTuple):
    key: int
    revision: int
    """That of the last change to their ratings."""


class Head(NamedTuple):
    """Where the store stands."""

    revision: int
    active_model: int | None
    user: UserVersion | None


class History(NamedTuple):
    """All of one user's ratings."""

    item_keys: Integers
    values: Floats


class ItemRow(NamedTuple):
    key: int
    id: str | None
    """None once the item is deleted."""
    title: str | None
    tags: tuple[str, ...]
    hidden: bool
    rating_count: int
    rating_sum: float


def read_head(database: Database, user: str | None = None) -> Head:
    [(revision, active_model, user_key, user_revision)] = database.fetch(_HEAD, user=user)
    return Head(revision, active_model, None if user_key is None else UserVersion(user_key, user_revision))


def read_history(database: Database, user_key: int) -> History:
    return _history(database.fetch(_HISTORY, key=user_key))


def read_users(database: Database, ids: Collection[str]) -> dict[str, UserVersion]:
    return {
        user: UserVersion(key, revision) for user, key, revision in database.fetch(_USERS, ids=as_list(ids))
    }


def read_histories(
    database: Database, user_keys: list[int], at_once: int = 500
) -> Iterator[tuple[int, History]]:
    for start in range(0, len(user_keys), at_once):
        rows = database.fetch(_HISTORIES, keys=as_list(user_keys[start : start + at_once]))
        for key, theirs in groupby(rows, itemgetter(0)):
            yield key, _history([row[1:] for row in theirs])


def items_changed_since(connection: Connection, revision: int) -> Iterator[ItemRow]:
    for rows in connection.execute(_CHANGED_ITEMS, {"seen": revision}).partitions(_ITEMS_AT_ONCE):
        for key, item, title, tags, hidden, count, total in rows:
            yield ItemRow(key, item, title, decode_tags(tags), hidden, count, total)


def ids_by_key(database: Database) -> tuple[dict[int, str], dict[int, str]]:
    """The users and the items that exist now."""
    with database.reading() as connection:
        users = connection.execute(select(_users.key, _users.id)).all()
        items = connection.execute(select(_items.key, _items.id).where(_items.id.is_not(None))).all()
    return {row.key: row.id for row in users}, {row.key: row.id for row in items}


def _history(rows: list[tuple[int, float]]) -> History:
    table = np.fromiter(rows, _RATING, len(rows))
    return History(table["item"].copy(), table["value"].copy())
