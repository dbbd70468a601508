"""Connections and transactions, and the one place where the drivers' failures become our errors."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, Self

from sqlalchemy import ClauseElement, Connection, PoolProxiedConnection, exc

from ...errors import StorageFullError, UnavailableError
from .engines import LOCK_SECONDS, open_engine, parse_url
from .sql import driver_cursor

__all__ = ["Connection", "Database"]

_BUSY = f"The database has been busy with another write for {LOCK_SECONDS} seconds. Try again."
_POSTGRESQL_DISK_FULL = "53100"
_POSTGRESQL_READ_ONLY = "25006"
# SQLite says that it is full only for ENOSPC, and only of some of its files.
_SQLITE_NOT_WRITTEN = ("SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
_DAMAGED = ("SQLITE_CORRUPT", "SQLITE_CORRUPT_INDEX", "SQLITE_NOTADB", "XX001", "XX002")
# The timeouts free the write lock of a process that froze, or whose machine vanished, while it held it.
_POSTGRESQL_BEGIN_WRITE = (
    f"BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '{LOCK_SECONDS}s';"
    f"SET LOCAL idle_in_transaction_session_timeout = '{2 * LOCK_SECONDS}s'"
)


class Database:
    """One store. Safe to share between threads. Nothing connects until it is used."""

    def __init__(self, url: str) -> None:
        self.url = parse_url(url)
        self.engine = open_engine(self.url)
        self.path = Path(self.url.database or "") if self.url.drivername == "sqlite" else None
        """The SQLite file, or None on PostgreSQL."""
        self._driver = self.engine.dialect.loaded_dbapi
        self._writer = threading.Lock()
        self._reader: PoolProxiedConnection | None = None
        self._reader_taken = threading.Lock()
        self._compiled: dict[ClauseElement, tuple[str, dict[str, Any], list[str] | None]] = {}

    def __str__(self) -> str:
        """Where the store is, without its password."""
        return str(self.path or self.url.set(drivername="postgresql", query={}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._reader_taken:
            if self._reader is not None:
                self._reader.close()
                self._reader = None
        self.engine.dispose()

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction whose statements all see the store at one moment. It blocks nobody."""
        begin = "BEGIN" if self.path else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        return self._transaction(lambda connection: connection.exec_driver_sql(begin))

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that is on disk when the block ends, or undone if it raises. Keep it short.

        Ratings, users and items are written inside `state.changing`, which builds on this.
        """
        with (
            self._turn_to_write() if self.path else nullcontext(),
            self._transaction(_begin_sqlite_write if self.path else _begin_postgresql_write) as connection,
        ):
            yield connection

    def fetch(self, query: ClauseElement, **parameters: Any) -> list[tuple[Any, ...]]:
        """Run one long-lived SELECT straight on the driver, for the path that every request takes.

        Values come back as the driver gives them, and cost a fraction of what `reading` does.
        """
        sql, constants, order = self._compiled.get(query) or self._compile(query)
        named = constants | parameters
        arguments = named if order is None else [named[name] for name in order]
        with self._failures():
            # A turn through the pool costs more than a query of SQLite, so one connection stays out of it.
            if self.path and self._reader_taken.acquire(blocking=False):
                try:
                    self._reader = self._reader or self.engine.raw_connection()
                    driver: Any = self._reader.dbapi_connection
                    rows: list[tuple[Any, ...]] = driver.execute(sql, arguments).fetchall()
                    return rows
                finally:
                    self._reader_taken.release()
            try:
                return self._fetch(sql, arguments)
            except self._driver.OperationalError:
                if self.path:
                    raise
                return self._fetch(sql, arguments)

    def _fetch(self, sql: str, arguments: Mapping[str, Any] | list[Any]) -> list[tuple[Any, ...]]:
        connection = self.engine.raw_connection()
        try:
            cursor = connection.cursor()
            cursor.execute(sql, arguments)
            return cursor.fetchall()  # type: ignore[return-value]
        except self._driver.Error as error:
            if self.engine.dialect.is_disconnect(error, connection, None):
                connection.invalidate()
                self.engine.dispose()  # The server went away, so the idle connections are dead too.
            raise
        finally:
            connection.close()

    def _compile(self, query: ClauseElement) -> tuple[str, dict[str, Any], list[str] | None]:
        compiled: Any = query.compile(self.engine)
        self._compiled[query] = entry = (str(compiled), compiled.params, compiled.positiontup)
        return entry

    @contextmanager
    def _transaction(self, begin: Callable[[Connection], object]) -> Iterator[Connection]:
        with self._failures(), self.engine.connect() as connection:
            try:
                begin(connection)
            except exc.DBAPIError as error:
                if not error.connection_invalidated:
                    raise
                # A pooled connection outlived a restart of the server, which may well be back.
                connection.rollback()
                begin(connection)
            yield connection
            connection.commit()

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        """Threads queue here, which is quicker and fairer than polling SQLite's lock."""
        if not self._writer.acquire(timeout=LOCK_SECONDS):
            raise UnavailableError(_BUSY)
        try:
            yield
        finally:
            self._writer.release()

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except exc.TimeoutError as error:
            raise UnavailableError("Every connection to the database is in use. Try again.") from error
        except (exc.DBAPIError, self._driver.Error) as error:
            cause = error.orig if isinstance(error, exc.DBAPIError) else error
            code = getattr(cause, "sqlstate", None) or getattr(cause, "sqlite_errorname", None)
            if code in (_POSTGRESQL_DISK_FULL, "SQLITE_FULL"):
                raise StorageFullError("The database's disk is full. Free some space, then retry.") from error
            if code in _SQLITE_NOT_WRITTEN:
                raise StorageFullError(
                    "The database could not be written: its disk is full, over a quota or failing. "
                    "Free some space, then retry."
                ) from error
            if code in _DAMAGED:
                raise UnavailableError("The database is damaged. Restore a backup.", str(cause)) from error
            outage = self._driver.OperationalError | self._driver.InterfaceError
            lost = getattr(error, "connection_invalidated", False)
            if isinstance(cause, outage) or lost or code == _POSTGRESQL_READ_ONLY:
                reason = str(cause).partition("\n")[0]
                if code is None:
                    raise UnavailableError("The database is not available. Try again.", reason) from error
                raise UnavailableError(f"The database is not available: {reason}. Try again.") from error
            raise


def _begin_postgresql_write(connection: Connection) -> None:
    connection.exec_driver_sql(_POSTGRESQL_BEGIN_WRITE)


def _begin_sqlite_write(connection: Connection) -> None:
    """Take the write lock at once: a reader that turns writer fails without waiting.

    SQLite's own waiting backs off to one try in 100 ms, which would miss the gaps that an import leaves.
    """
    connection.begin()
    cursor = driver_cursor(connection)
    deadline = time.monotonic() + LOCK_SECONDS
    cursor.execute("PRAGMA busy_timeout = 3")
    try:
        while True:
            try:
                cursor.execute("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                    raise
                if time.monotonic() > deadline:
                    raise UnavailableError(_BUSY) from error
    finally:
        cursor.execute(f"PRAGMA busy_timeout = {LOCK_SECONDS * 1000}")
