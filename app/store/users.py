"""Finding users, and keeping their rows in step with their ratings and events."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np
from sqlalchemy import Connection, delete, exists, func, select

from rankfill._core.arrays import Integers

from ..limits import MAX_ID_LENGTH
from .db import tables
from .db.database import Database
from .db.sql import among, as_list, update_rows
from .db.state import Change

_users = tables.users.c
_THEIRS = [table.c.user_key == _users.key for table in (tables.ratings, tables.events)]
_COUNTS = [select(func.count()).where(theirs).scalar_subquery() for theirs in _THEIRS]
_DROP_EMPTY = delete(tables.users).where(
    among(_users.key, "keys"), _users.properties.is_(None), *(~exists().where(each) for each in _THEIRS)
)
_LAST_CHARACTER = "\U0010ffff"


class ListedUser(NamedTuple):
    key: int
    id: str
    rating_count: int
    event_count: int


def list_users(database: Database, limit: int, after_key: int = 0, prefix: str = "") -> list[ListedUser]:
    """Users in the order of their creation, whose ids begin with `prefix`."""
    query = select(_users.key, _users.id, *_COUNTS).where(_users.key > after_key)
    if prefix:
        # Unlike LIKE, a range uses the index and heeds case on both databases.
        query = query.where(_users.id >= prefix, _users.id <= prefix.ljust(MAX_ID_LENGTH, _LAST_CHARACTER))
    with database.reading() as connection:
        return [ListedUser(*row) for row in connection.execute(query.order_by(_users.key).limit(limit))]


def ids_of(connection: Connection, keys: Collection[int]) -> dict[int, str]:
    """Of those of a few users who still exist."""
    found = connection.execute(select(_users.key, _users.id).where(_users.key.in_(keys))) if keys else ()
    return {row.key: row.id for row in found}


def mark_users(change: Change, column: Literal["revision", "event_revision"], keys: Integers) -> None:
    """Note that these users changed in the present revision. A key may come more than once."""
    keys = np.unique(keys)
    update_rows(change.connection, tables.users, {"key": keys, column: [change.state.revision] * len(keys)})


def drop_empty_users(change: Change, keys: Integers) -> None:
    """Delete those of these users who have no rating, event or property left."""
    dropped = change.connection.execute(_DROP_EMPTY, {"keys": as_list(np.unique(keys).tolist())})
    change.state.users -= dropped.rowcount
