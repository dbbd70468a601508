"""The few operations that SQLite and PostgreSQL spell differently, or do fastest in different ways."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    Select,
    Table,
    TableValuedAlias,
    Text,
    bindparam,
    cast,
    select,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

Column = Sequence[Any] | NDArray[Any]
Columns = Mapping[str, Column]
"""Rows given column by column, as lists of plain Python values or as arrays of numbers."""

# Many rows in one statement spare calls into SQLite, which limits a statement's parameters.
_ROWS_PER_INSERT = 100
_ROWS_PER_PIECE = 2000
_WIRE_TYPES = {"integer": ">i4", "bigint": ">i8", "double precision": ">f8"}


class Now(FunctionElement[float]):
    """Epoch seconds on the database's clock, the only one that all processes share."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _sqlite_now(element: Now, compiler: SQLCompiler, **options: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _postgresql_now(element: Now, compiler: SQLCompiler, **options: Any) -> str:
    return "date_part('epoch', clock_timestamp())"


class _JsonElements(FunctionElement[Any]):
    name = "elements"
    inherit_cache = True


@compiles(_JsonElements, "sqlite")
def _sqlite_elements(element: _JsonElements, compiler: SQLCompiler, **options: Any) -> str:
    return f"json_each({compiler.process(element.clauses, **options)})"


@compiles(_JsonElements, "postgresql")
def _postgresql_elements(element: _JsonElements, compiler: SQLCompiler, **options: Any) -> str:
    return f"json_array_elements_text(CAST({compiler.process(element.clauses, **options)} AS json))"


def values_table(parameter: str, kind: Any) -> tuple[TableValuedAlias, ColumnElement[Any]]:
    """A table of the values in a parameter, and its one column. Pass the parameter through `as_list`.

    Unlike `IN (?, ?, ...)`, the statement is the same for any number of values, and there is no limit on it.
    """
    table = _JsonElements(bindparam(parameter, type_=Text)).table_valued("value")
    return table, cast(table.c.value, kind)


class _Among(FunctionElement[Any]):
    inherit_cache = True


@compiles(_Among, "sqlite")
def _sqlite_among(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, values = (compiler.process(clause, **options) for clause in element.clauses)
    return f"{column} IN {values}"


@compiles(_Among, "postgresql")
def _postgresql_among(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column, values = (compiler.process(clause, **options) for clause in element.clauses)
    return f"{column} = ANY(ARRAY{values})"


def among(column: ColumnElement[int], parameter: str) -> ColumnElement[bool]:
    """Whether the first column of a longer key is in a `values_table` parameter.

    Given a plain `IN`, PostgreSQL scans the whole table until it has statistics, as just after an import.
    """
    return _Among(column, select(values_table(parameter, column.type)[1]).scalar_subquery()).as_comparison(
        1, 2
    )


def opaque_limit(limit: ColumnElement[int]) -> ColumnElement[int]:
    """A limit that PostgreSQL cannot see while it plans, so that it walks an index in order and stops.

    Expecting fewer rows than the limit, it would fetch and sort them all, however many they turn out to be.
    """
    return select(limit).scalar_subquery()


def as_list(values: Iterable[str] | Iterable[int]) -> str:
    return json.dumps(list(values), ensure_ascii=False)


def is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def driver_cursor(connection: Connection) -> Any:
    """A cursor of sqlite3 or psycopg itself, inside the connection's transaction."""
    return connection.connection.cursor()


def read_bytes(connection: Connection, query: Select[Any]) -> bytes | None:
    """One large value, if there is a row. PostgreSQL would otherwise send it in hexadecimal."""
    if is_sqlite(connection):
        row = connection.execute(query).first()
    else:
        compiled = query.compile(connection)
        row = driver_cursor(connection).execute(str(compiled), compiled.params, binary=True).fetchone()
    return None if row is None else bytes(row[0])


def insert_rows(connection: Connection, table: Table, columns: Columns) -> None:
    """Insert rows that are known not to be there, at the driver's full speed."""
    if not _row_count(columns):
        return
    target = f"{table.name} ({', '.join(columns)})"
    cursor = driver_cursor(connection)
    if is_sqlite(connection):
        _insert_in_sqlite(cursor, target, columns)
        return
    types = [_type_name(connection, table, name) for name in columns]
    with cursor.copy(f"COPY {target} FROM STDIN (FORMAT binary)") as copy:
        if all(name in _WIRE_TYPES for name in types):
            for piece in _pack_for_copy(columns, types):
                copy.write(piece)
            return
        copy.set_types(types)
        for row in zip(*map(_plain, columns.values()), strict=True):
            copy.write_row(row)


def update_rows(connection: Connection, table: Table, columns: Columns) -> None:
    """Set the given columns of the rows that the given primary keys name, each row at most once."""
    if not _row_count(columns):
        return
    keys = [column.name for column in table.primary_key]
    others = [name for name in columns if name not in keys]
    cursor = driver_cursor(connection)
    if is_sqlite(connection):
        changes = ", ".join(f"{name} = ?" for name in others)
        match = " AND ".join(f"{name} = ?" for name in keys)
        rows = zip(*(_plain(columns[name]) for name in others + keys), strict=True)
        cursor.executemany(f"UPDATE {table.name} SET {changes} WHERE {match}", rows)
        return
    changes = ", ".join(f"{name} = new.{name}" for name in others)
    match = " AND ".join(f"old.{name} = new.{name}" for name in keys)
    new, arrays = _unnest(connection, table, columns)
    cursor.execute(
        f"UPDATE {table.name} AS old SET {changes} FROM {new} AS new ({', '.join(columns)}) WHERE {match}",
        arrays,
    )


def find_rows(connection: Connection, table: Table, keys: Columns, column: str) -> NDArray[np.float64]:
    """A column of numbers for the rows with these primary keys of integers. NaN where there is no row."""
    if not _row_count(keys):
        return np.empty(0)
    if is_sqlite(connection):
        match = " AND ".join(f"old.{name} = new.value ->> {place}" for place, name in enumerate(keys))
        rows, order = "json_each(?) AS new", "new.key"
        arguments: list[Any] = [json.dumps(np.column_stack(list(keys.values())).tolist())]
    else:
        match = " AND ".join(f"old.{name} = new.{name}" for name in keys)
        rows, arguments = _unnest(connection, table, keys)
        rows, order = f"{rows} WITH ORDINALITY AS new ({', '.join(keys)}, place)", "new.place"
    # A subquery for each row, so that no planner reads the whole table to join it.
    found = f"SELECT old.{column} FROM {table.name} AS old WHERE {match}"
    cursor = driver_cursor(connection).execute(f"SELECT ({found}) FROM {rows} ORDER BY {order}", arguments)
    return np.array([value for (value,) in cursor.fetchall()], np.float64)


def _unnest(connection: Connection, table: Table, columns: Columns) -> tuple[str, list[Any]]:
    """The columns as a table for PostgreSQL, and the parameters of that."""
    types = [_type_name(connection, table, name) for name in columns]
    arrays = ", ".join(f"CAST(%s AS {name}[])" for name in types)
    # The driver is slow to adapt a list, and an array of numbers is spelled almost as in JSON.
    return f"unnest({arrays})", [
        f"{{{json.dumps(_plain(values))[1:-1]}}}" if name in _WIRE_TYPES else _plain(values)
        for name, values in zip(types, columns.values(), strict=True)
    ]


def _insert_in_sqlite(cursor: Any, target: str, columns: Columns) -> None:
    """Many rows to a statement, which takes less than half the time of one to each."""
    width = len(columns)
    values: list[Any] = [None] * (width * _row_count(columns))
    for place, column in enumerate(columns.values()):
        values[place::width] = _plain(column)
    row = f"({', '.join('?' * width)})"
    start = 0
    for rows in (_ROWS_PER_INSERT, 1):
        step = rows * width
        if starts := range(start, len(values) - step + 1, step):
            statement = f"INSERT INTO {target} VALUES {', '.join([row] * rows)}"
            cursor.executemany(statement, (values[at : at + step] for at in starts))
            start = starts[-1] + step


def _pack_for_copy(columns: Columns, types: list[str]) -> Iterator[bytes]:
    """Rows of numbers in the binary format of COPY: a count of fields, and then each field after its size.

    They come in pieces, so that the server works on one while the next is packed.
    """
    fields = [("fields", ">i2")]
    for name, kind in zip(columns, types, strict=True):
        fields += [(f"{name} size", ">i4"), (name, _WIRE_TYPES[kind])]
    count = _row_count(columns)
    rows = np.empty(min(count, _ROWS_PER_PIECE), fields)
    rows["fields"] = len(columns)
    for name in columns:
        rows[f"{name} size"] = rows[name].itemsize
    yield b"PGCOPY\n\xff\r\n\0" + bytes(8)
    for start in range(0, count, _ROWS_PER_PIECE):
        piece = rows[: count - start]
        for name, values in columns.items():
            piece[name] = values[start : start + _ROWS_PER_PIECE]
        yield piece.tobytes()
    yield b"\xff\xff"


def _plain(values: Column) -> list[Any]:
    return values.tolist() if isinstance(values, np.ndarray) else list(values)


def _row_count(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def _type_name(connection: Connection, table: Table, column: str) -> str:
    return table.c[column].type.compile(connection.dialect).partition(" COLLATE")[0].lower()
