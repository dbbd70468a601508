"""Reading a whole table of ratings or events, in pieces of bounded size."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, ColumnElement, Connection, Table, literal, select, tuple_

from ...read_ahead import read_ahead
from . import tables
from .sql import driver_cursor, is_sqlite

Block = NDArray[Any]

_ROWS_AT_ONCE = 200_000
_PAGES_AT_ONCE = 1_500
# SQLite rounds a float as it prints it. Stars and counts are exact as a number of sixteenths.
_SIXTEENTHS = "CASE WHEN CAST({0} * 16 AS INTEGER) = {0} * 16 THEN CAST({0} * 16 AS INTEGER) END"
_SENDERS = {"i4": "int4send", "i8": "int8send", "f8": "float8send"}


def scan(
    connection: Connection, table: Table, columns: Sequence[str], row: np.dtype[Any]
) -> Generator[Block, None, None]:
    """In no order, with a field of `row` for each column. Close the iterator before the connection."""
    blocks = _sqlite_blocks if is_sqlite(connection) else _postgresql_blocks
    with closing(driver_cursor(connection)) as cursor:
        yield from blocks(cursor, table, columns, row)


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
    cursor: Any, table: Table, columns: Sequence[str], row: np.dtype[Any]
) -> Generator[Block, None, None]:
    """SQLite writes each column of a block as one text, which is faster than reading rows."""
    with closing(read_ahead(_sqlite_columns(cursor, table, columns, row))) as blocks:
        for found in blocks:
            arrays = [
                each if isinstance(each, np.ndarray) else _numbers(each, row[n])
                for n, each in enumerate(found)
            ]
            yield np.rec.fromarrays(arrays, row).view(np.ndarray)


def _sqlite_columns(
    cursor: Any, table: Table, columns: Sequence[str], row: np.dtype[Any]
) -> Iterator[list[str | NDArray[Any]]]:
    """Each as a JSON array, or as its values if the text cannot hold them exactly."""
    names = [column.name for column in table.primary_key]
    key, marks = ", ".join(names), ", ".join("?" * len(names))
    rest = f"FROM {table.name} WHERE ({key}) >= ({marks}) ORDER BY {key}"
    block = f"{rest} LIMIT {_ROWS_AT_ONCE}"
    lists = ", ".join(
        f"json_group_array({_SIXTEENTHS.format(column) if row[n].kind == 'f' else column})"
        for n, column in enumerate(columns)
    )
    first = cursor.execute(f"SELECT {key} FROM {table.name} ORDER BY {key} LIMIT 1").fetchone()
    while first is not None:
        texts = cursor.execute(f"SELECT {lists} FROM (SELECT {', '.join(columns)} {block})", first).fetchone()
        yield [
            np.fromiter(chain.from_iterable(cursor.execute(f"SELECT {column} {block}", first)), np.float64)
            if "null" in text
            else text
            for column, text in zip(columns, texts, strict=True)
        ]
        first = cursor.execute(f"SELECT {key} {rest} LIMIT 1 OFFSET {_ROWS_AT_ONCE}", first).fetchone()


def _numbers(text: str, kind: np.dtype[Any]) -> NDArray[Any]:
    whole = np.fromstring(text[1:-1], np.int64, sep=",")
    return whole / 16 if kind.kind == "f" else whole


def _postgresql_blocks(
    cursor: Any, table: Table, columns: Sequence[str], row: np.dtype[Any]
) -> Generator[Block, None, None]:
    """The server packs each run of pages into one value. COPY would cost a Python call for every row."""
    fields = " || ".join(f"{_SENDERS[row[n].str[1:]]}({column})" for n, column in enumerate(columns))
    query = f"SELECT string_agg({fields}, '') FROM {table.name} WHERE ctid >= %s::tid AND ctid < %s::tid"
    [pages] = cursor.execute(
        f"SELECT pg_relation_size('{table.name}') / current_setting('block_size')::int"
    ).fetchone()
    for first in range(0, pages, _PAGES_AT_ONCE):
        bounds = (f"({first},0)", f"({first + _PAGES_AT_ONCE},0)")
        [packed] = cursor.execute(query, bounds, binary=True).fetchone()
        yield np.frombuffer(packed or b"", row.newbyteorder(">")).astype(row)
