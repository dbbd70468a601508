"""From a database URL to an engine whose connections are durable and begin no transaction by themselves."""

import sqlite3
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from ...errors import SetupError

LOCK_SECONDS = 30
"""How long a writer waits for its turn, and anyone for a connection."""

_EXAMPLES = "such as sqlite:///rankfill.db or postgresql://user:password@host/name"


def parse_url(text: str) -> URL:
    """Accept PostgreSQL URLs as hosts hand them out, and make a SQLite path absolute."""
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise SetupError(f"RANKFILL_DATABASE_URL must be a URL, {_EXAMPLES}") from None
    backend = url.drivername.partition("+")[0]
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise SetupError(f"RANKFILL_DATABASE_URL names {backend}; use SQLite or PostgreSQL, {_EXAMPLES}")
    if not url.database or url.database == ":memory:":
        raise SetupError("RANKFILL_DATABASE_URL must name a file, since the API and the worker share it")
    return URL.create("sqlite", database=str(Path(url.database).expanduser().resolve()))


def open_engine(url: URL) -> Engine:
    if url.drivername == "sqlite":
        options: dict[str, Any] = {"isolation_level": None, "timeout": LOCK_SECONDS}
        engine = create_engine(url, connect_args=options, pool_size=8, max_overflow=-1, pool_use_lifo=True)
        event.listen(engine, "connect", _configure_sqlite)
        return engine
    defaults = {"connect_timeout": 5, "application_name": "rankfill", "tcp_user_timeout": 30_000}
    # A query whose server has vanished would otherwise wait two hours for the system's first probe.
    defaults |= {"keepalives_idle": 10, "keepalives_interval": 5}
    options = {name: value for name, value in defaults.items() if name not in url.query}
    # A prepared plan outlives the empty table that it was made for, and does not survive a connection pooler.
    options |= {"autocommit": True, "prepare_threshold": None, "client_encoding": "utf8"}
    return create_engine(
        url, connect_args=options, pool_size=10, max_overflow=5, pool_timeout=LOCK_SECONDS, pool_use_lifo=True
    )


def _configure_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    # In WAL mode, anything less than FULL can lose the last commits in a power cut.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")  # On macOS, a plain fsync stops at the drive's cache.
    connection.execute("PRAGMA cache_size = -16384")
    connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
