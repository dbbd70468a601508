"""Numbers that rise, even where PostgreSQL's sequence has not kept up with its table.

Logical replication copies rows and no sequences. A new model would then get a version that is lower than the
active one's, or the same.
"""

from typing import Any

from sqlalchemy import Column, Integer
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement


class NextSerial(FunctionElement[int]):
    type = Integer()
    inherit_cache = True
    column: Column[int]


def serial(name: str) -> Column[int]:
    """A primary key that the database numbers, above every row that the table has."""
    default = NextSerial()
    default.column = Column(name, Integer, primary_key=True, autoincrement=True, default=default)
    return default.column


@compiles(NextSerial, "sqlite")
def _sqlite_next(element: NextSerial, compiler: SQLCompiler, **options: Any) -> str:
    return "NULL"


@compiles(NextSerial, "postgresql")
def _postgresql_next(element: NextSerial, compiler: SQLCompiler, **options: Any) -> str:
    table, column = element.column.table.name, element.column.name
    sequence = f"pg_get_serial_sequence('{table}', '{column}')"
    return (
        f"(SELECT CASE WHEN drawn <= highest THEN setval({sequence}, highest + 1) ELSE drawn END "
        f"FROM nextval({sequence}) AS drawn, (SELECT max({column}) AS highest FROM {table}) AS taken)"
    )
