"""Ratings in bulk, as arrays of keys and values. A Python object for each would be most of the cost."""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, select

from rankfill._app.read_ahead import read_ahead
from rankfill._app.store import tables
from rankfill._app.store.sql import among, as_list, driver_cursor, is_sqlite

Block = NDArray[Any]

_ROW = np.dtype([("user", "i4"), ("item", "i4"), ("value", "f8")])
_ROWS_AT_ONCE = 200_000
_PAGES_AT_ONCE = 1_500
_USERS_AT_ONCE = 500

_TABLE = tables.ratings.name
_SQLITE_NEXT_USER = f"SELECT user_key FROM {_TABLE} WHERE user_key >= ? ORDER BY user_key LIMIT 1 OFFSET ?"
_SQLITE_ROWS = f"SELECT user_key, item_key, rating FROM {_TABLE} WHERE user_key >= ?"
# SQLite would round a float as it prints it. Whole and half stars are exact as a number of sixteenths.
_SQLITE_LISTS = (
    "SELECT group_concat(user_key), group_concat(item_key), group_concat("
    "CASE WHEN CAST(rating * 16 AS INTEGER) = rating * 16 THEN CAST(rating * 16 AS INTEGER) END) "
    f"FROM {_TABLE} WHERE user_key BETWEEN ? AND ?"
)
_POSTGRESQL_PAGES = f"SELECT pg_relation_size('{_TABLE}') / current_setting('block_size')::int"
_POSTGRESQL_ROWS = (
    "SELECT string_agg(int4send(user_key) || int4send(item_key) || float8send(rating), '') "
    f"FROM {_TABLE} WHERE ctid >= %s::tid AND ctid < %s::tid"
)
_LAST_KEY = 2**31


def all_ratings(connection: Connection) -> Generator[Block, None, None]:
    """In no order. Close the iterator before the connection."""
    return _sqlite_blocks(connection) if is_sqlite(connection) else _postgresql_blocks(connection)


def some_written_after(connection: Connection, revision: int, enough: int) -> Block:
    """Of one user after another, in a random order, until there are `enough` or no more."""
    ratings, users = tables.ratings.c, tables.users.c
    changed = connection.scalars(select(users.key).where(users.revision > revision).order_by(users.id)).all()
    keys = np.random.default_rng(0).permutation(changed).tolist()
    query = select(ratings.user_key, ratings.item_key, ratings.rating).where(
        among(ratings.user_key, "keys"), ratings.revision > revision
    )
    rows: list[tuple[Any, ...]] = []
    for first in range(0, len(keys), _USERS_AT_ONCE):
        rows += map(tuple, connection.execute(query, {"keys": as_list(keys[first : first + _USERS_AT_ONCE])}))
        if len(rows) >= enough:
            break
    return np.array(rows, _ROW)


def _sqlite_blocks(connection: Connection) -> Generator[Block, None, None]:
    """As lists in text, which is twice as quick, and row by row once those cannot hold a rating."""
    with closing(driver_cursor(connection)) as cursor:
        unread = yield from _parsed_lists(cursor)
        if unread is not None:
            cursor.execute(_SQLITE_ROWS, (unread,))
            while len(block := np.fromiter(islice(cursor, _ROWS_AT_ONCE), _ROW)):
                yield block


def _parsed_lists(cursor: Any) -> Generator[Block, None, int | None]:
    """Returns the first user key that is left unread, if any is."""
    with closing(read_ahead(_sqlite_lists(cursor))) as listed:
        for first, lists in listed:
            users, items, sixteenths = (np.fromstring(text or "", np.int64, sep=",") for text in lists)
            if len(sixteenths) < len(users):
                return first
            yield np.rec.fromarrays((users, items, sixteenths / 16), _ROW)
    return None


def _sqlite_lists(cursor: Any) -> Iterator[tuple[int, tuple[str | None, ...]]]:
    first = 0
    while first <= _LAST_KEY:
        [last] = cursor.execute(_SQLITE_NEXT_USER, (first, _ROWS_AT_ONCE)).fetchone() or [_LAST_KEY]
        yield first, cursor.execute(_SQLITE_LISTS, (first, last)).fetchone()
        first = last + 1


def _postgresql_blocks(connection: Connection) -> Generator[Block, None, None]:
    """The server packs each run of pages into one value. COPY would cost a Python call for every row."""
    cursor = driver_cursor(connection)
    [pages] = cursor.execute(_POSTGRESQL_PAGES).fetchone()
    for first in range(0, pages, _PAGES_AT_ONCE):
        bounds = (f"({first},0)", f"({first + _PAGES_AT_ONCE},0)")
        [packed] = cursor.execute(_POSTGRESQL_ROWS, bounds, binary=True).fetchone()
        yield np.frombuffer(packed or b"", _ROW.newbyteorder(">"))
