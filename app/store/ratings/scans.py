"""Ratings in bulk, as arrays of keys and values."""

from collections.abc import Generator
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, select

from ..db import tables
from ..db.sql import among, as_list, driver_cursor, is_sqlite

Block = NDArray[Any]

_ROW = np.dtype([("user", "i4"), ("item", "i4"), ("value", "f8")])
_ROWS_AT_ONCE = 200_000
_PAGES_AT_ONCE = 1_500
_USERS_AT_ONCE = 500

_TABLE = tables.ratings.name
_SQLITE_ROWS = f"SELECT user_key, item_key, rating FROM {_TABLE}"
_POSTGRESQL_PAGES = f"SELECT pg_relation_size('{_TABLE}') / current_setting('block_size')::int"
_POSTGRESQL_ROWS = (
    "SELECT string_agg(int4send(user_key) || int4send(item_key) || float8send(rating), '') "
    f"FROM {_TABLE} WHERE ctid >= %s::tid AND ctid < %s::tid"
)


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
    with closing(driver_cursor(connection)) as cursor:
        cursor.execute(_SQLITE_ROWS)
        while len(block := np.fromiter(islice(cursor, _ROWS_AT_ONCE), _ROW)):
            yield block


def _postgresql_blocks(connection: Connection) -> Generator[Block, None, None]:
    """The server packs each run of pages into one value. COPY would cost a Python call for every row."""
    cursor = driver_cursor(connection)
    [pages] = cursor.execute(_POSTGRESQL_PAGES).fetchone()
    for first in range(0, pages, _PAGES_AT_ONCE):
        bounds = (f"({first},0)", f"({first + _PAGES_AT_ONCE},0)")
        [packed] = cursor.execute(_POSTGRESQL_ROWS, bounds, binary=True).fetchone()
        yield np.frombuffer(packed or b"", _ROW.newbyteorder(">"))
