"""Reading a whole table of ratings or events, in pieces of bounded size."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, ColumnElement, Connection, Table, literal, select, tuple_

from . import tables
from .sql import driver_cursor, is_sqlite

Block = NDArray[Any]

_ROWS_AT_ONCE = 200_000
_PAGES_AT_ONCE = 1_500
_SENDERS = {"i4": "int4send", "i8": "int8send", "f8": "float8send"}


def scan(
    connection: Connection, table: Table, columns: Sequence[str], row: np.dtype[Any]
) -> Generator[Block, None, None]:
    """In no order, with a field of `row` for each column. Close the iterator before the connection."""
    blocks = _sqlite_blocks if is_sqlite(connection) else _postgresql_blocks
    with closing(driver_cursor(connection)) as cursor:
        yield from blocks(cursor, table.name, columns, row)


def named_pages(
    connection: Connection, table: Table, columns: Sequence[ColumnElement[Any]], size: int
) -> Iterator[list[tuple[Any, ...]]]:
    """Pages in the primary key's order, each as columns: the user's id, the item's id, and those given."""
    users, items, key = tables.users.c, tables.items.c, list(table.primary_key)
    # Looked up row by row, so that no planner joins whole tables for each page.
    user = select(users.id).where(users.key == table.c.user_key).scalar_subquery()
    item = select(items.id).where(items.key == table.c.item_key).scalar_subquery()
    page = first = select(user, item, *columns, *key).order_by(*key).limit(size)
    while rows := connection.execute(page).all():
        last = (literal(part, BigInteger) for part in rows[-1][-len(key) :])
        page = first.where(tuple_(*key) > tuple_(*last))
        yield list(zip(*rows, strict=True))[: -len(key)]


def _sqlite_blocks(
    cursor: Any, table: str, columns: Sequence[str], row: np.dtype[Any]
) -> Generator[Block, None, None]:
    cursor.execute(f"SELECT {', '.join(columns)} FROM {table}")
    while len(block := np.fromiter(islice(cursor, _ROWS_AT_ONCE), row)):
        yield block


def _postgresql_blocks(
    cursor: Any, table: str, columns: Sequence[str], row: np.dtype[Any]
) -> Generator[Block, None, None]:
    """The server packs each run of pages into one value. COPY would cost a Python call for every row."""
    fields = " || ".join(f"{_SENDERS[row[n].str[1:]]}({column})" for n, column in enumerate(columns))
    query = f"SELECT string_agg({fields}, '') FROM {table} WHERE ctid >= %s::tid AND ctid < %s::tid"
    [pages] = cursor.execute(
        f"SELECT pg_relation_size('{table}') / current_setting('block_size')::int"
    ).fetchone()
    for first in range(0, pages, _PAGES_AT_ONCE):
        bounds = (f"({first},0)", f"({first + _PAGES_AT_ONCE},0)")
        [packed] = cursor.execute(query, bounds, binary=True).fetchone()
        yield np.frombuffer(packed or b"", row.newbyteorder(">")).astype(row)
