"""Connections and transactions."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from sqlalchemy import ClauseElement, Connection, PoolProxiedConnection, exc, text

from ...errors import UnavailableError
from . import postgresql, standbys
from .checkpoints import between_checkpoints
from .engines import LOCK_SECONDS, open_engine
from .failures import READ_ONLY, code_of, explain
from .replacement import FileWatch
from .sql import driver_cursor
from .urls import location_of, parse_url

__all__ = ["Connection", "Database"]

_BUSY = f"The database has been busy with another write for {LOCK_SECONDS} seconds. Try again."
# Between warnings, so that failing writes do not flood the log.
_WARNING_SECONDS = 60
_STANDING = text(f"SELECT current_setting('transaction_read_only') = 'on', {postgresql.HAS_STANDBYS}")

log = logging.getLogger("rankfill.store")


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
        self._quiet_until = 0.0
        self._watch = FileWatch(self.path) if self.path else None
        self._standbys = standbys.Standbys(self._warn)

    def __str__(self) -> str:
        """Where the store is, without its password."""
        return str(self.path or location_of(self.url))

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
        if self._watch:
            self._watch.close()

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction whose statements all see the store at one moment. It blocks nobody."""
        return self._transaction(_begin_sqlite_read if self.path else postgresql.begin_read)

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that is on disk when the block ends, or undone if it raises. Keep it short.

        Ratings, users and items are written inside `state.changing`, which builds on this.
        """
        if not self.path:
            if self._standbys.are_missing:
                self.check_writable()  # It refuses sooner than a commit would, and stores nothing.
            with self._transaction(postgresql.begin_write, standbys.WRITE_SECONDS) as connection:
                yield connection
            return
        # The stack is outside the transaction, so what it holds is held through the commit.
        with (
            self._turn_to_write(),
            ExitStack() as stack,
            self._transaction(_begin_sqlite_write) as connection,
        ):
            stack.enter_context(between_checkpoints(self.path))
            yield connection
        self._check_file()  # A commit to a file that has just been replaced must not be acknowledged.

    def check_writable(self) -> None:
        """Raises where reads may still be answered: on a read-only server, or one that lacks its standby."""
        with self.reading():  # It begins only on a store that is whole, and still in its place.
            pass
        if self.path:
            return
        [(is_read_only, has_standbys)] = self.fetch(_STANDING)
        if is_read_only:
            raise self._read_only()
        if has_standbys:
            self._standbys.probe(self._transaction(postgresql.begin_write))
        else:
            self._standbys.are_missing = False

    def fetch(self, query: ClauseElement, **parameters: Any) -> list[tuple[Any, ...]]:
        """Run one long-lived SELECT straight on the driver, for the path that every request takes.

        Values come back as the driver gives them, and cost a fraction of what `reading` does.
        """
        sql, constants, order = self._compiled.get(query) or self._compile(query)
        named = constants | parameters
        arguments = named if order is None else [named[name] for name in order]
        self._check_file()
        try:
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
        except Exception:
            with self._failures():  # Only now, since entering it costs as much as a small query.
                raise

    def _fetch(self, sql: str, arguments: Mapping[str, Any] | list[Any]) -> list[tuple[Any, ...]]:
        connection = self.engine.raw_connection()
        try:
            cursor: Any = connection.cursor()
            # In binary a float keeps all its digits, with no transaction in which to ask for them.
            cursor.execute(sql, arguments, **({} if self.path else {"binary": True}))
            rows: list[tuple[Any, ...]] = cursor.fetchall()
            return rows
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
    def _transaction(
        self, begin: Callable[[Connection], bool | None], seconds: float = 0
    ) -> Iterator[Connection]:
        """If `begin` says that the commit waits for a standby, the whole has `seconds`."""
        deadline = time.monotonic() + seconds
        self._check_file()
        with self._failures(), self.engine.connect() as connection:
            try:
                has_standbys = begin(connection)
            except self._driver.Error as error:
                if not self.engine.dialect.is_disconnect(error, connection.connection, None):
                    raise
                # A pooled connection outlived a restart of the server, which may well be back.
                connection.invalidate()
                connection.rollback()
                self.engine.dispose()
                has_standbys = begin(connection)
            yield connection
            if has_standbys:
                self._standbys.commit(connection, deadline - time.monotonic())
            else:
                connection.commit()

    def _check_file(self) -> None:
        if self._watch:
            self._watch.check()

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
            if code_of(error) == READ_ONLY:
                raise self._read_only() from error
            if ours := explain(error, self._driver):
                raise ours from error
            raise

    def _read_only(self) -> UnavailableError:
        self.engine.dispose()  # After a failover, only a new connection can reach the new primary.
        self._warn(f"The database {self} is read-only. Writes fail until its URL leads to a primary")
        return UnavailableError("The database is read-only, as during a failover. Try again.")

    def _warn(self, message: str) -> None:
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _WARNING_SECONDS
            log.warning("%s", message)


def _begin_sqlite_read(connection: Connection) -> None:
    connection.exec_driver_sql("BEGIN")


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
