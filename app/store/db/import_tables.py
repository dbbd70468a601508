"""Where an import waits, whole and durable, while it is applied. `imports.staging` has the steps."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, Table, Text

from .serials import serial
from .tables import metadata

imports = Table(
    "rankfill_imports",
    metadata,
    serial("id"),
    Column("committed", Boolean, nullable=False),
    Column("arrived_at", BigInteger, nullable=False),  # epoch microseconds, for ratings that have no time
    Column("touched_at", Double, nullable=False),  # by its importer, on the database's clock
    Column("superseded", BigInteger, nullable=False),
    Column("added", BigInteger, nullable=False, server_default="0"),
    sqlite_autoincrement=True,
)

# `kind` says how `data` is encoded, and only the module that writes that kind knows it.
chunks = Table(
    "rankfill_import_chunks",
    metadata,
    Column("import_id", Integer, primary_key=True, autoincrement=False),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("kind", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),
)
