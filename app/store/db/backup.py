"""Copying a SQLite store while it is in use."""

import sqlite3
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from ...errors import SetupError
from . import list_tables
from .database import Database
from .engines import LOCK_SECONDS

Progress = Callable[[float], None]

# Progress is reported after each step.
_PAGES_PER_STEP = 4096


def lists_file(store: Path) -> Path:
    """Where the shown lists of a SQLite store are."""
    return store.with_name(f"{store.name}-lists")


def back_up(database: Database, target: Path, progress: Progress = lambda done: None) -> None:
    """Write the store and its shown lists, as at one moment, to the single file `target`. No writer waits."""
    if database.path is None:
        raise SetupError("Only a SQLite store can be backed up this way. For PostgreSQL, use pg_dump.")
    if not database.path.is_file():
        raise SetupError(f"There is no store at {database} to back up.")
    try:
        with ExitStack() as stack:
            # The lists first, so that they have credited nothing that the copy of the store lacks.
            shown = lists_file(database.path)
            lists = stack.enter_context(_snapshot(shown)) if shown.is_file() else None
            source = stack.enter_context(_snapshot(database.path))
            _copy_pages(source, target, progress)
            # A backup that has yet to be served from carries its own.
            if lists and _holds_lists(lists) and _has_list_tables(source) and not _holds_lists(source):
                _copy_list_tables(lists, target)
        with closing(sqlite3.connect(target)) as copy:
            (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error as error:
        raise SetupError(f"Cannot back up {database}: {error}.") from error
    if verdict != "ok":
        raise SetupError(f"The database {database} is damaged, so its copy was not kept: {verdict}")


def back_up_file(source: Path, target: Path) -> None:
    with _snapshot(source) as connection:
        _copy_pages(connection, target, lambda done: None)


def copy_lists(source: Path, target: Path) -> None:
    """Put the shown lists of one file, and all that is derived from them, in place of another's."""
    with _snapshot(source) as connection:
        _copy_list_tables(connection, target)


def _snapshot(path: Path) -> closing[sqlite3.Connection]:
    connection = sqlite3.connect(f"{path.as_uri()}?mode=rw", timeout=LOCK_SECONDS, uri=True)
    try:
        # Outside a read transaction, every write by another process would start a copy over.
        connection.execute("BEGIN")
        connection.execute("SELECT count(*) FROM sqlite_schema").fetchall()
    except sqlite3.Error:
        connection.close()
        raise
    return closing(connection)


def _copy_pages(source: sqlite3.Connection, target: Path, progress: Progress) -> None:
    with closing(sqlite3.connect(target)) as copy:
        source.backup(
            copy, pages=_PAGES_PER_STEP, progress=lambda _, left, total: progress(1 - left / max(total, 1))
        )
        copy.execute("PRAGMA journal_mode = DELETE")


def _has_list_tables(connection: sqlite3.Connection) -> bool:
    return bool(
        connection.execute("SELECT 1 FROM sqlite_schema WHERE name = ?", [list_tables.cursor.name]).fetchall()
    )


def _holds_lists(connection: sqlite3.Connection) -> bool:
    in_use = f"SELECT 1 FROM {list_tables.cursor.name} WHERE epoch != 0"
    return _has_list_tables(connection) and bool(connection.execute(in_use).fetchall())


def _copy_list_tables(source: sqlite3.Connection, target: Path) -> None:
    source.execute("ATTACH ? AS target", [str(target)])
    for table in *list_tables.DERIVED, list_tables.cursor:
        source.execute(f"DELETE FROM target.{table.name}")
        source.execute(f"INSERT INTO target.{table.name} SELECT * FROM main.{table.name}")
    source.commit()
