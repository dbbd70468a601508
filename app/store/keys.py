"""From ids to the keys of users and items. A write creates those that are new."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, Literal, NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, Select, Text, select

from rankfill._core.arrays import Integers, Mask

from .db import tables
from .db.sql import Columns, as_list, insert_rows, values_table
from .db.state import Change

_USERS, _ITEMS = (
    select(table.c.id, table.c.key).where(table.c.id.in_(select(values_table("ids", Text)[1])))
    for table in (tables.users, tables.items)
)


class Keys(NamedTuple):
    keys: Integers
    new: Mask


def key_of_user(user: str) -> ColumnElement[int]:
    """For use within a statement."""
    return select(tables.users.c.key).where(tables.users.c.id == user).scalar_subquery()


def key_of_item(item: str) -> ColumnElement[int]:
    return select(tables.items.c.key).where(tables.items.c.id == item).scalar_subquery()


def id_of(connection: Connection, role: Literal["user", "item"], key: int) -> str | None:
    """None if it has been deleted."""
    columns = (tables.users if role == "user" else tables.items).c
    found: str | None = connection.scalar(select(columns.id).where(columns.key == key))
    return found


def user_keys_for(change: Change, ids: Sequence[str], revision: int = 0) -> Keys:
    """The caller must give each new user an event, or a rating and its `revision`."""
    found, created = _find(change, _USERS, ids, change.state.last_user_key)
    count = len(created["id"])
    insert_rows(change.connection, tables.users, {**created, "revision": [revision] * count})
    change.state.users += count
    change.state.last_user_key += count
    return found


def item_keys_for(change: Change, ids: Sequence[str]) -> Keys:
    found, created = _find(change, _ITEMS, ids, change.state.last_item_key)
    if count := len(created["id"]):
        blank = {"revision": change.next_revision(), "rating_count": 0, "rating_sum": 0.0, "hidden": False}
        columns = {**created, **{name: [value] * count for name, value in blank.items()}}
        insert_rows(change.connection, tables.items, columns)
        change.state.items += count
        change.state.last_item_key += count
    return found


def hand_out(keys: Integers, last_key: int) -> Mask:
    """Replace each zero with the next unused key. Returns where."""
    new: Mask = keys == 0
    keys[new] = last_key + 1 + np.arange(np.count_nonzero(new))
    return new


def _find(change: Change, query: Select[Any], ids: Sequence[str], last_key: int) -> tuple[Keys, Columns]:
    # Straight from the driver: wrapping thousands of rows costs more than finding them.
    with change.connection.execute(query, {"ids": as_list(ids)}) as result:
        known: dict[str, int] = {row[0]: row[1] for row in result.cursor.fetchall()}
    keys = np.array([known.get(name, 0) for name in ids], np.int64)
    new = hand_out(keys, last_key)
    return Keys(keys, new), {"key": keys[new], "id": list(compress(ids, new.tolist()))}
