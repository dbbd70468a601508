"""Placements, experiments, and the log of what is yet to be credited. They take the write lock."""

from sqlalchemy import JSON, Column, Double, LargeBinary, Table, Text

from .serials import serial
from .tables import Id, RowId, metadata

# An id is never reused, so a placement that comes back under its old name has nothing of the old one.
placements = Table(
    "rankfill_placements",
    metadata,
    serial("id"),
    Column("name", Id, nullable=False, unique=True),
    Column("settings", JSON, nullable=False),
    sqlite_autoincrement=True,
)

experiments = Table(
    "rankfill_experiments",
    metadata,
    serial("id"),
    Column("name", Id, nullable=False, unique=True),
    Column("placement", Id, nullable=False),
    Column("design", JSON, nullable=False),
    Column("started_at", Double, nullable=False),
    Column("stopped_at", Double),
    Column("result", JSON(none_as_null=True)),  # frozen when it stopped
    sqlite_autoincrement=True,
)

# See `store.credit_log`.
credit_log = Table(
    "rankfill_credit_log",
    metadata,
    Column("position", RowId, primary_key=True, autoincrement=False),
    Column("arrived_at", Double, nullable=False),
    Column("kind", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),
)
