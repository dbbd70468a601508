"""The identity of a store's history.

After a restore or a failover, a higher revision need not be a later state of what a process has seen. So the
commits are counted, and each belongs to an *epoch*: a run of commits by one process, with a random name. A
writer begins a new epoch unless the store is just as it left it. No two histories then share a `Mark`.
"""

import secrets
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select

from . import tables
from .database import Database

# A mark that is more commits old than this may no longer be recognised, and its holder starts afresh.
_KEPT_COMMITS = 200_000
# Spares most new epochs a DELETE.
_EPOCHS_BETWEEN_PRUNINGS = 256

_epochs = tables.epochs.c
_OF_COMMIT = (
    select(_epochs.epoch, _epochs.first_commit)
    .where(_epochs.first_commit <= bindparam("commit"))
    .order_by(_epochs.first_commit.desc())
    .limit(1)
)
_BEGIN = insert(tables.epochs)


class Mark(NamedTuple):
    """A point in one store's history."""

    epoch: int
    commits: int


def descends_from(database: Database, present: Mark, earlier: Mark) -> bool:
    """Whether the store's history runs through `earlier`. Read `present` after that was taken.

    It takes no query while one process does all the writing.
    """
    if present.commits < earlier.commits:
        return False
    if present.epoch == earlier.epoch:
        return True
    return _is_recorded(database, earlier)


def leads_to(database: Database, first: Mark, second: Mark) -> bool:
    """Like `descends_from`, for two marks of which either may be from a history that has since been lost."""
    return descends_from(database, second, first) and (
        first.epoch == second.epoch or _is_recorded(database, second)
    )


def has_lost(database: Database, present: Mark, earlier: Mark) -> bool:
    """Whether `earlier` is known to be no part of the store's history. A mark that is too old is trusted."""
    return present.commits - earlier.commits < _KEPT_COMMITS and not descends_from(database, present, earlier)


def _is_recorded(database: Database, mark: Mark) -> bool:
    return [epoch for epoch, _ in database.fetch(_OF_COMMIT, commit=mark.commits)] == [mark.epoch]


def next_mark(connection: Connection, present: Mark, last_written: Mark | None) -> Mark:
    """The mark of the commit that this transaction will make. It holds the write lock."""
    if present == last_written:
        return Mark(present.epoch, present.commits + 1)
    mark = Mark(secrets.randbits(63), present.commits + 1)
    connection.execute(_BEGIN, {"first_commit": mark.commits, "epoch": mark.epoch})
    if mark.epoch % _EPOCHS_BETWEEN_PRUNINGS == 0:
        for _, oldest_kept in connection.execute(_OF_COMMIT, {"commit": mark.commits - _KEPT_COMMITS}).all():
            connection.execute(delete(tables.epochs).where(_epochs.first_commit < oldest_kept))
    return mark
