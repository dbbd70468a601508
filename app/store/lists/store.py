"""The database of shown lists, and the cursor that ties it to the store.

Shown lists are many, and nobody waits for them, so they never take the store's write lock. On PostgreSQL they
are more tables, reached through connections of their own. On SQLite they are a second file, with the same
schema.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Self

from sqlalchemy import Connection, delete, select, update

from ...errors import SetupError, UnavailableError
from ...timestamps import LATEST
from ..db import list_tables
from ..db.backup import back_up_file, copy_lists, lists_file
from ..db.database import Database
from ..db.lineage import Mark, descends_from
from ..db.schema import migrate
from ..db.sql import Now
from ..db.state import current_state
from ..live import Head, read_head

log = logging.getLogger("rankfill.store")


@dataclass
class Cursor:
    position: int = 0
    """How far the credit log has been worked off."""
    epoch: int = 0
    commits: int = 0
    """With `epoch`, the store's mark at the last write here. It is 0 until the first."""
    round: int = 0
    """How many times the placements' feedback has changed."""
    earliest: int = 0
    """The least `at` of any list that was ever stored."""
    swept_stamp: int = 0
    """The store's `placements_stamp` when nothing was left of any deleted placement or stopped experiment."""


_UNSWEPT = -1
_READ = select(*(list_tables.cursor.c[field.name] for field in fields(Cursor)))
_LOCK = _READ.add_columns(Now()).with_for_update()
_WRITE = update(list_tables.cursor)


@dataclass
class ListsChange:
    """A transaction that holds the lists' own lock. What is done to `cursor` is stored with it."""

    connection: Connection
    cursor: Cursor
    head: Head
    """The store's, read after the lock was taken."""
    now: float


class ListStore:
    """Safe to share between threads. On SQLite, the file is made when it is first needed."""

    def __init__(self, store: Database) -> None:
        self.store = store
        self._file = store.path and lists_file(store.path)
        url = store.url.set(database=str(self._file)) if self._file else store.url
        self._database = Database(url.render_as_string(hide_password=False))
        self._opening = threading.Lock()
        self.is_open = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    @property
    def database(self) -> Database:
        if not self.is_open:
            with self._opening:
                if not self.is_open and self._file:
                    try:
                        migrate(self._database)
                    except SetupError as error:
                        raise UnavailableError(
                            "The file of shown lists cannot be opened.", error.detail
                        ) from error
                    self._follow_restore()
                self.is_open = True
        return self._database

    def is_in_use(self, head: Head) -> bool:
        return bool(head.credit_position or (self._file and self._file.exists()))

    def cursor(self) -> Cursor:
        return Cursor(*self.database.fetch(_READ)[0])

    @contextmanager
    def changing(self) -> Iterator[ListsChange]:
        """All writes take turns, so totals cannot deadlock, and the cursor moves with what it has counted."""
        with self.database.writing() as connection:
            if not self._file:
                # Many small look-ups in one statement pass for a large query, which it would first compile.
                connection.exec_driver_sql("SET LOCAL jit = off")
            *values, now = connection.execute(_LOCK).one()
            cursor, head = Cursor(*values), read_head(self.store)
            if not cursor.epoch:
                cursor = Cursor(current_state(self.store).credit_settled, earliest=LATEST)
            elif self._file and not descends_from(self.store, head.mark, Mark(cursor.epoch, cursor.commits)):
                raise UnavailableError(
                    "The store has been restored, and its lists have yet to follow. Try again."
                )
            if cursor.swept_stamp != head.placements_stamp:
                cursor.swept_stamp = _UNSWEPT  # The stamp is 0 again when the last placement has gone.
            change = ListsChange(connection, cursor, head, now)
            yield change
            change.cursor.epoch, change.cursor.commits = head.mark
            connection.execute(_WRITE, vars(change.cursor))

    def follow_restore(self) -> None:
        """Take over the lists that a restored backup carries, and set aside any from another history.

        On PostgreSQL, lists are restored with the rest.
        """
        if self.database.path:
            self._follow_restore()

    def _follow_restore(self) -> None:
        if not self._file or not (self._is_carried() or self._is_foreign()):
            return
        with self.store.writing() as carrier:
            if (is_carried := self._is_carried()) or self._is_foreign():
                self._set_aside()
            if is_carried and self.store.path:
                copy_lists(self.store.path, self._file)
                _clear(carrier)

    def _is_carried(self) -> bool:
        return bool(Cursor(*self.store.fetch(_READ)[0]).epoch)

    def _is_foreign(self) -> bool:
        cursor = Cursor(*self._database.fetch(_READ)[0])
        mark = Mark(cursor.epoch, cursor.commits)
        return bool(cursor.epoch) and not descends_from(self.store, read_head(self.store).mark, mark)

    def _set_aside(self) -> None:
        if self._file and Cursor(*self._database.fetch(_READ)[0]).epoch:
            (aside := self._file.with_name(f"{self._file.name}.before-restore")).unlink(missing_ok=True)
            back_up_file(self._file, aside)
            with self._database.writing() as connection:
                _clear(connection)
            log.warning(
                "%s is from before the store was restored. What it held is now in %s", self._file, aside
            )


def _clear(connection: Connection) -> None:
    for table in list_tables.DERIVED:
        connection.execute(delete(table))
    connection.execute(_WRITE, vars(Cursor()))
