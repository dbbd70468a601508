"""One statement over many rows of parameters, which both databases spell alike.

Beside a busy server, each call into a driver costs a wait for the interpreter's lock. So work that is done in
the background sends its rows together.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from sqlalchemy import Connection, Table

from .sql import driver_cursor, is_sqlite

Row = Sequence[Any]

# Both databases limit a statement's parameters, to no fewer than 32,766.
_ROWS_AT_ONCE = 1000


def over_rows(connection: Connection, sql: str, rows: Sequence[Row]) -> list[tuple[Any, ...]]:
    """Run SQL that has `VALUES {rows}` in it, and return what it selects."""
    cursor, found = driver_cursor(connection), []
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        row = f"({', '.join(['?' if is_sqlite(connection) else '%s'] * len(some[0]))})"
        cursor.execute(sql.replace("{rows}", ", ".join([row] * len(some))), list(chain.from_iterable(some)))
        if cursor.description:
            found += cursor.fetchall()
    return found


def upsert(connection: Connection, table: Table, rows: Sequence[Row], **updates: str) -> None:
    """Insert whole rows with distinct keys. One that is there has each named column set to an SQL expression.

    In that, `{old}` and `{new}` stand for the column's two values.
    """
    key = ", ".join(column.name for column in table.primary_key)
    changes = ", ".join(
        f"{name} = {sql.format(old=f'{table.name}.{name}', new=f'excluded.{name}')}"
        for name, sql in updates.items()
    )
    action = f"UPDATE SET {changes}" if updates else "NOTHING"
    columns = ", ".join(table.c.keys())
    over_rows(
        connection,
        f"INSERT INTO {table.name} ({columns}) VALUES {{rows}} ON CONFLICT ({key}) DO {action}",
        rows,
    )


def rows_by_key(connection: Connection, table: Table, keys: Sequence[Row]) -> list[tuple[Any, ...]]:
    """The whole rows that there are for these values of the primary key, or of its first columns."""
    if not keys:
        return []
    names = [column.name for column in table.primary_key][: len(keys[0])]
    match = " AND ".join(f"stored.{name} = wanted.{name}" for name in names)
    columns = ", ".join(f"stored.{name}" for name in table.c.keys())  # noqa: SIM118
    # SQLite keeps the order of a cross join, and so looks each key up.
    sql = f"""
        WITH wanted ({", ".join(names)}) AS (VALUES {{rows}})
        SELECT {columns} FROM wanted CROSS JOIN {table.name} AS stored WHERE {match}
    """
    return over_rows(connection, sql, keys)


ADD = "{old} + {new}"
REPLACE = "{new}"
