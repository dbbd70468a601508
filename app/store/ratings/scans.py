"""Ratings in bulk, as arrays of keys and values."""

from collections.abc import Generator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from rankfill._core.arrays import Integers

from ..db import tables
from ..db.scanning import Block, scan
from ..db.sql import among, as_list
from .import_stamps import TIME_OF_RATING, import_stamps, without_import_stamps

__all__ = ["RATING_ROW", "Block", "all_ratings", "some_written_after"]

RATING_ROW = np.dtype([("user", "i4"), ("item", "i4"), ("value", "f8"), ("time", "i8")])
# More take fewer queries, each with a larger result.
_USERS_AT_ONCE = 500


def all_ratings(
    *connections: Connection, users: Sequence[Integers] | None = None
) -> Generator[Block, None, None]:
    """A `scan`. An import's undated ones are `UNSTAMPED`."""
    stamps = import_stamps(connections[0])
    columns = "user_key", "item_key", "rating", "rated_at"
    with closing(scan(connections, tables.ratings, columns, RATING_ROW, users)) as blocks:
        for block in blocks:
            block["time"] = without_import_stamps(block["time"], stamps)
            yield block


def some_written_after(connection: Connection, revision: int, enough: int) -> Block:
    """Of one user after another, in a random order, until there are `enough` or no more."""
    ratings, users = tables.ratings.c, tables.users.c
    changed = connection.scalars(select(users.key).where(users.revision > revision).order_by(users.id)).all()
    keys = np.random.default_rng(0).permutation(changed).tolist()
    query = select(ratings.user_key, ratings.item_key, ratings.rating, TIME_OF_RATING).where(
        among(ratings.user_key, "keys"), ratings.revision > revision
    )
    rows: list[tuple[Any, ...]] = []
    for first in range(0, len(keys), _USERS_AT_ONCE):
        rows += map(tuple, connection.execute(query, {"keys": as_list(keys[first : first + _USERS_AT_ONCE])}))
        if len(rows) >= enough:
            break
    return np.array(rows, RATING_ROW)
