"""Copying a SQLite store while it is in use."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from ...errors import SetupError
from .database import Database
from .engines import LOCK_SECONDS

# Progress is reported after each step.
_PAGES_PER_STEP = 4096


def back_up(database: Database, target: Path, progress: Callable[[float], None] = lambda done: None) -> None:
    """Write the store as it is at one moment to `target`, as a single file. Writers do not wait for it."""
    if database.path is None:
        raise SetupError("Only a SQLite store can be backed up this way. For PostgreSQL, use pg_dump.")
    if not database.path.is_file():
        raise SetupError(f"There is no store at {database} to back up.")
    try:
        with (
            closing(
                sqlite3.connect(f"{database.path.as_uri()}?mode=rw", timeout=LOCK_SECONDS, uri=True)
            ) as source,
            closing(sqlite3.connect(target)) as copy,
        ):
            # Outside a read transaction, every write by another process would start the copy over.
            source.execute("BEGIN")
            source.execute("SELECT count(*) FROM sqlite_schema").fetchall()
            source.backup(
                copy,
                pages=_PAGES_PER_STEP,
                progress=lambda _, left, total: progress(1 - left / max(total, 1)),
            )
            copy.execute("PRAGMA journal_mode = DELETE")
            (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error as error:
        raise SetupError(f"Cannot back up {database}: {error}.") from error
    if verdict != "ok":
        raise SetupError(f"The database {database} is damaged, so its copy was not kept: {verdict}")
