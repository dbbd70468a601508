"""Reading a table of ratings or events, whole or for some users, in pieces of bounded size."""

import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain, cycle, islice, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, ColumnElement, Connection, Select, Table, literal, select, tuple_

from rankfill._core.arrays import Integers

from ...read_ahead import read_ahead
from . import tables
from .sql import as_list, driver_cursor, is_sqlite

Block = NDArray[Any]
_Bound = tuple[int, ...]
_Piece = tuple[str, Sequence[int | str]]  # a condition on the rows, and its parameters

# A larger piece takes fewer queries, and more memory.
_ROWS_AT_ONCE = 200_000
# The same trade on PostgreSQL, where a table is cut by its pages.
_PAGES_AT_ONCE = 1_500
# And where each row is a Python object.
_TUPLES_AT_ONCE = 10_000
_BEYOND_ANY_KEY = 2**63 - 1
# SQLite rounds a float as it prints it. Stars and counts are exact as a number of sixteenths.
_SIXTEENTHS = "CASE WHEN CAST({0} * 16 AS INTEGER) = {0} * 16 THEN CAST({0} * 16 AS INTEGER) END"
_SENDERS = {"i4": "int4send", "i8": "int8send", "f8": "float8send"}
_SQLITE_USERS = "user_key IN (SELECT value FROM json_each(?))"
# As in `sql.among`, the planner cannot see how many there are, and so uses the index.
_POSTGRESQL_USERS = "user_key = ANY(ARRAY(SELECT json_array_elements_text(%s::json)::integer))"
# The driver lets go of the GIL for each row, and two threads would spend their time handing it over.
_ROW_BY_ROW = threading.Lock()


def scan(
    connections: Sequence[Connection], table: Table, columns: Sequence[str], row: np.dtype[Any],
    users: Sequence[Integers] | None = None,
) -> Generator[Block, None, None]:  # fmt: skip
    """In no order, with a field of `row` for each column. Close the iterator before the connections.

    They take the blocks in turns, each on a thread of its own, so they must all see the same rows. `users`
    has keys, and then there is a block for each of its arrays, with the rows of those users.
    """
    pieces_of, of_users, block_of = (
        (_sqlite_pieces, _SQLITE_USERS, _sqlite_block)
        if is_sqlite(connections[0])
        else (_postgresql_pieces, _POSTGRESQL_USERS, _postgresql_block)
    )
    with ExitStack() as stack:
        cursors = [stack.enter_context(closing(driver_cursor(each))) for each in connections]
        if users is None:
            pieces = pieces_of(cursors[0], table)
        else:
            pieces = [(of_users, [as_list(keys.tolist())]) for keys in users]
        readers = []
        for turn, cursor in enumerate(cursors):
            blocks = map(partial(block_of, cursor, table, columns, row), pieces[turn :: len(cursors)])
            readers.append(stack.enter_context(closing(read_ahead(blocks))))
        yield from map(next, islice(cycle(readers), len(pieces)))


def read_array(connection: Connection, query: Select[Any], row: np.dtype[Any]) -> Block:
    """Straight from the driver, since wrapping many small rows costs more than finding them."""
    with connection.execute(query) as result:
        pages = iter(partial(result.cursor.fetchmany, _TUPLES_AT_ONCE), [])
        return np.fromiter(chain.from_iterable(pages), row)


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


def _sqlite_pieces(cursor: Any, table: Table) -> list[_Piece]:
    key, marks = _key_of(table)
    between = f"({key}) >= ({marks}) AND ({key}) < ({marks})"
    return [(between, (*first, *end)) for first, end in pairwise(_sqlite_bounds(cursor, table))]


def _sqlite_bounds(cursor: Any, table: Table) -> Iterator[_Bound]:
    """The primary key of each block's first row, and last one that no row has reached."""
    key, marks = _key_of(table)
    ordered = f"SELECT {key} FROM {table.name} WHERE ({key}) >= ({marks}) ORDER BY {key}"
    first = cursor.execute(f"SELECT {key} FROM {table.name} ORDER BY {key} LIMIT 1").fetchone()
    while first is not None:
        yield first
        first = cursor.execute(f"{ordered} LIMIT 1 OFFSET {_ROWS_AT_ONCE}", first).fetchone()
    yield (_BEYOND_ANY_KEY,) * len(table.primary_key)


def _sqlite_block(
    cursor: Any, table: Table, columns: Sequence[str], row: np.dtype[Any], piece: _Piece
) -> Block:
    """SQLite writes each column as one JSON array, which is faster than reading rows, if that is exact."""
    (key, _), (condition, parameters) = _key_of(table), piece
    rows = f"FROM {table.name} WHERE {condition}"
    lists = ", ".join(
        f"json_group_array({_SIXTEENTHS.format(column) if row[n].kind == 'f' else column})"
        for n, column in enumerate(columns)
    )
    texts = cursor.execute(f"SELECT {lists} {rows}", parameters).fetchone()

    def one_by_one(column: str) -> NDArray[Any]:
        with _ROW_BY_ROW:
            values = cursor.execute(f"SELECT {column} {rows} ORDER BY {key}", parameters)
            return np.fromiter(chain.from_iterable(values), np.float64)

    arrays = [
        one_by_one(columns[n]) if "null" in text else _numbers(text, row[n]) for n, text in enumerate(texts)
    ]
    return np.rec.fromarrays(arrays, row).view(np.ndarray)


def _key_of(table: Table) -> tuple[str, str]:
    names = [column.name for column in table.primary_key]
    return ", ".join(names), ", ".join("?" * len(names))


def _numbers(text: str, kind: np.dtype[Any]) -> NDArray[Any]:
    whole = np.fromstring(text[1:-1], np.int64, sep=",")
    return whole / 16 if kind.kind == "f" else whole


def _postgresql_pieces(cursor: Any, table: Table) -> list[_Piece]:
    [pages] = cursor.execute(
        f"SELECT pg_relation_size('{table.name}') / current_setting('block_size')::int"
    ).fetchone()
    bounds = (f"({page},0)" for page in range(0, pages + _PAGES_AT_ONCE, _PAGES_AT_ONCE))
    return [("ctid >= %s::tid AND ctid < %s::tid", span) for span in pairwise(bounds)]


def _postgresql_block(
    cursor: Any, table: Table, columns: Sequence[str], row: np.dtype[Any], piece: _Piece
) -> Block:
    """The server packs the rows into one value. COPY would cost a Python call for every row."""
    fields = " || ".join(f"{_SENDERS[row[n].str[1:]]}({column})" for n, column in enumerate(columns))
    condition, parameters = piece
    query = f"SELECT string_agg({fields}, '') FROM {table.name} WHERE {condition}"
    [packed] = cursor.execute(query, parameters, binary=True).fetchone()
    return np.frombuffer(packed or b"", row.newbyteorder(">")).astype(row)
