"""All ratings at one moment, as arrays of 24 bytes a rating."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, func, select

from rankfill._app.store import tables
from rankfill._app.store.database import Database
from rankfill._app.store.items import decode_tags
from rankfill._app.store.sql import driver_cursor, is_sqlite
from rankfill._app.store.state import read_state
from rankfill._core.arrays import Integers
from rankfill._core.ratings import RatingMatrix

_ROWS_AT_ONCE = 200_000
_COLUMNS = "user_key, item_key, rating, rated_at"
_ROW = np.dtype([("user", "i4"), ("item", "i4"), ("value", "f8"), ("time", "i8")])
# In PostgreSQL's binary COPY, a row is a 2-byte count of fields, and each field follows a 4-byte length.
_COPIED_ROW = np.dtype(
    {"names": _ROW.names, "formats": [">i4", ">i4", ">f8", ">i8"], "offsets": [6, 14, 22, 34], "itemsize": 42}
)
_COPY_HEADER_BYTES = 19


@dataclass(frozen=True)
class Snapshot:
    """Users and rated items are numbered in the order of their ids, so the order of arrival is no matter."""

    revision: int
    rating_changes: int
    user_keys: Integers
    item_keys: Integers
    item_tags: list[tuple[str, ...]]
    ratings: RatingMatrix


def take_snapshot(database: Database, progress: Callable[[float], None] = lambda done: None) -> Snapshot:
    with database.reading() as connection:
        state = read_state(connection)
        by_id = select(tables.users.c.key).order_by(tables.users.c.id)
        user_keys = np.fromiter(connection.scalars(by_id), np.int32)
        item_keys, item_tags = _rated_items(connection)
        user_index = index_by_key(user_keys, state.last_user_key)
        item_index = index_by_key(item_keys, state.last_item_key)

        count = connection.execute(select(func.count()).select_from(tables.ratings)).scalar_one()
        users, items = np.empty(count, np.int32), np.empty(count, np.int32)
        values, times = np.empty(count), np.empty(count)
        filled = 0
        for block in _sqlite_blocks(connection) if is_sqlite(connection) else _postgresql_blocks(connection):
            span = slice(filled, filled + len(block))
            users[span], items[span] = user_index[block["user"]], item_index[block["item"]]
            values[span], times[span] = block["value"], block["time"] / 1e6
            filled = span.stop
            progress(filled / max(count, 1))
    ratings = RatingMatrix.from_triplets(users, items, values, (len(user_keys), len(item_keys)), times)
    return Snapshot(state.revision, state.rating_changes, user_keys, item_keys, item_tags, ratings)


def index_by_key(keys: Integers, last_key: int) -> Integers:
    """For each key up to the last, its position in `keys`, or -1."""
    index = np.full(last_key + 1, -1, np.int32)
    index[keys] = np.arange(len(keys))
    return index


def _rated_items(connection: Connection) -> tuple[Integers, list[tuple[str, ...]]]:
    items = tables.items.c
    rows = connection.execute(
        select(items.key, items.tags).where(items.rating_count > 0).order_by(items.id)
    ).all()
    return np.array([row.key for row in rows], np.int32), [decode_tags(row.tags) for row in rows]


def _sqlite_blocks(connection: Connection) -> Iterator[NDArray[Any]]:
    cursor = driver_cursor(connection).execute(f"SELECT {_COLUMNS} FROM {tables.ratings.name}")
    while len(block := np.fromiter(islice(cursor, _ROWS_AT_ONCE), _ROW)):
        yield block


def _postgresql_blocks(connection: Connection) -> Iterator[NDArray[Any]]:
    statement = f"COPY {tables.ratings.name} ({_COLUMNS}) TO STDOUT (FORMAT binary)"
    with driver_cursor(connection).copy(statement) as copy:
        rows, skipped = iter(copy), _COPY_HEADER_BYTES
        while data := b"".join(islice(rows, _ROWS_AT_ONCE // 4)):
            # The division drops the two bytes that end the stream.
            yield np.frombuffer(data, _COPIED_ROW, (len(data) - skipped) // _COPIED_ROW.itemsize, skipped)
            skipped = 0
