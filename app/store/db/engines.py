"""From a database URL to an engine whose connections are durable and begin no transaction by themselves."""

import os
import sqlite3
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event
from sqlalchemy.exc import DisconnectionError
from sqlalchemy.pool import ConnectionPoolEntry

from ...errors import SetupError
from .urls import libpq_parameters

LOCK_SECONDS = 30
"""How long a writer waits for its turn, and anyone for a connection."""

# The first with the operator `->>`, and with JSON always built in.
_OLDEST_SQLITE = (3, 38)


def open_engine(url: URL) -> Engine:
    if url.drivername == "sqlite":
        _check_sqlite_version()
        options = {"isolation_level": None, "timeout": LOCK_SECONDS}
        engine = create_engine(url, connect_args=options, pool_size=8, max_overflow=-1, pool_use_lifo=True)
        event.listen(engine, "connect", _configure_sqlite)
        return engine
    engine = create_engine(
        URL.create(url.drivername),
        connect_args=_postgresql_options(libpq_parameters(url)),
        pool_size=10,
        max_overflow=5,
        pool_timeout=LOCK_SECONDS,
        pool_use_lifo=True,
    )
    event.listen(engine, "checkout", _replace_if_read_only)
    return engine


def _check_sqlite_version() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        found, needed = (".".join(map(str, each)) for each in (sqlite3.sqlite_version_info, _OLDEST_SQLITE))
        raise SetupError(
            f"This Python has SQLite {found}, and Rankfill takes {needed} or later. "
            "Use a Python with a newer one, or PostgreSQL."
        )


def _postgresql_options(given: dict[str, Any]) -> dict[str, Any]:
    """The URL comes first, then libpq's variables, and then our defaults."""
    defaults = {
        "connect_timeout": os.getenv("PGCONNECT_TIMEOUT") or 5,
        "fallback_application_name": "rankfill",
        # A query whose server has vanished would otherwise wait two hours for the system's first probe.
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "tcp_user_timeout": 30_000,
    }
    if any("," in given.get(name, os.getenv(f"PG{name.upper()}", "")) for name in ("host", "hostaddr")):
        defaults["target_session_attrs"] = os.getenv("PGTARGETSESSIONATTRS") or "read-write"
    # A prepared plan outlives the empty table that it was made for, and does not survive a connection pooler.
    return defaults | given | {"autocommit": True, "prepare_threshold": None, "client_encoding": "utf8"}


def _replace_if_read_only(connection: Any, entry: ConnectionPoolEntry, _: Any) -> None:
    """A connection to a read-only server is used once, since by the next the name may lead to the primary."""
    if not entry.info.get("used"):
        entry.info["used"] = True
    elif _is_read_only(connection):
        raise DisconnectionError


def _is_read_only(connection: Any) -> bool:
    """The server announces a change, so a primary is asked nothing. A pooler may repeat old news."""
    announced = map(connection.pgconn.parameter_status, (b"in_hot_standby", b"default_transaction_read_only"))
    try:
        return b"on" in announced and connection.execute("SHOW transaction_read_only").fetchone() == ("on",)
    except connection.Error as error:
        raise DisconnectionError from error


def _configure_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # In WAL mode, anything less than FULL can lose the last commits in a power cut.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")  # On macOS, a plain fsync stops at the drive's cache.
    connection.execute("PRAGMA cache_size = -16384")
    connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
