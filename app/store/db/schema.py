"""Bringing a store to this release's schema."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, column, exc, func, inspect, select, table

from ...errors import SetupError, UnavailableError
from .database import Database
from .engines import LOCK_SECONDS
from .sql import is_sqlite

VERSION_TABLE = "rankfill_version"
REVISIONS = ("0001", "0002", "0003")
"""Every migration, oldest first. With the list here, a store that is up to date opens without Alembic."""

_ADVISORY_LOCK = int.from_bytes(b"rankfill")


def open_database(url: str, *, create: bool = True) -> Database:
    """The store at this URL, created or upgraded if need be.

    Whoever knows that there was one must not `create`: a store that has gone may be on its way back.
    """
    database = Database(url)
    try:
        migrate(database, create=create)
    except BaseException:
        database.close()
        raise
    return database


def migrate(database: Database, *, create: bool = True) -> bool:
    """Upgrade the schema in one transaction. Any number may try at once. Returns whether this one did it."""
    if database.path and not database.path.parent.is_dir():
        raise SetupError(f"Cannot open the database {database}: its folder does not exist.")
    if database.path and not create and not database.path.exists():
        raise _gone(database)
    try:
        with database.reading() as connection:
            current = _is_current(connection, database, create)
        if database.path:
            _use_write_ahead_log(database.path)
        if current:
            return False
        with database.writing() as connection:
            _lock(connection)
            if _is_current(connection, database, create):
                return False
            upgrade(connection)
        return True
    except (UnavailableError, exc.DBAPIError, sqlite3.Error) as error:
        cause = error.__cause__ or error
        reason = " ".join(str(getattr(cause, "orig", cause)).split())
        raise SetupError(f"Cannot open the database {database}: {reason}") from error


def _is_current(connection: Connection, database: Database, may_be_empty: bool) -> bool:
    revision = None
    if inspect(connection).has_table(VERSION_TABLE):
        revision = connection.scalar(select(column("version_num")).select_from(table(VERSION_TABLE)))
    if revision is None and not may_be_empty:
        raise _gone(database)
    if revision is not None and revision not in REVISIONS:
        raise SetupError(
            f"The database {database} was written by a newer Rankfill (schema {revision}), and is left "
            "untouched. Upgrade Rankfill, or restore a backup."
        )
    return bool(revision == REVISIONS[-1])


def _gone(database: Database) -> SetupError:
    return SetupError(
        f"The store at {database} has gone, and no other is created in its place. "
        "Finish restoring it, or restart Rankfill to begin with an empty one."
    )


def _use_write_ahead_log(path: Path) -> None:
    """The mode stays with the file. Switching to it can fail at once, whatever the busy timeout says."""
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        try:
            with closing(sqlite3.connect(path, timeout=LOCK_SECONDS)) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _lock(connection: Connection) -> None:
    """Alembic takes no lock. On SQLite the write transaction is one already."""
    if is_sqlite(connection):
        return
    connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
    connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
    encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
    if encoding != "UTF8":
        raise SetupError(f"The database's encoding is {encoding}. Create it with ENCODING 'UTF8'.")


def upgrade(connection: Connection, revision: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    from rankfill import _migrations

    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", str(Path(_migrations.__file__).parent).replace("%", "%%"))
    command.upgrade(config, revision)
