"""The one row that orders all writes and sums up the store.

A writer locks the row first. So writes cannot deadlock, the counts are exact, and revisions rise in the order
of their commits, which sequences and clocks do not: whoever has seen revision n has seen all before it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, Executable, select, update

from . import tables
from .database import Database
from .failures import store_is_missing
from .lineage import Mark, next_mark
from .sql import Now


@dataclass
class State:
    revision: int
    """Rises with every change to ratings, events or items."""
    changed_at: float
    """When it last rose, in epoch seconds on the database's clock."""
    rating_changes: int
    """How many ratings were ever added, altered or removed."""
    ratings: int
    users: int
    items: int
    rating_sum: float
    rating_squares: float
    rating_low: float | None
    rating_high: float | None
    """With `rating_low`, bounds on the ratings, which are exact unless `range_doubted_at` is set."""
    last_user_key: int
    last_item_key: int
    active_model: int | None
    pinned: bool
    """An older model was activated by hand, so automatic refits pause."""
    events: int = 0
    event_changes: int = 0
    """How many events were ever added, altered or removed."""
    actions: int = 0
    """How many actions the feed of activity has ever taken."""
    range_doubted_at: int = 0
    """The revision at which a lowest or highest rating last went, or 0 once the range has been checked."""
    commits: int = 0
    epoch: int = 0
    """With `commits`, the store's `Mark`."""
    placements_stamp: int = 0
    """Drawn anew with each edit of a placement or an experiment. It is 0 while there is no placement."""
    credit_position: int = 0
    """Where the credit log ends."""
    credit_settled: int = 0
    """How far it is known to have been worked off."""
    credit_dropped: int = 0
    """How many actions it had no room for."""

    @property
    def mark(self) -> Mark:
        return Mark(self.epoch, self.commits)

    @property
    def changes(self) -> int:
        return self.rating_changes + self.event_changes


_READ = select(*(tables.state.c[field.name] for field in fields(State)), Now())
_LOCK = _READ.with_for_update()
_WRITE = update(tables.state)
_last_written: WeakKeyDictionary[Database, Mark] = WeakKeyDictionary()


@dataclass
class Change:
    """A transaction that holds the write lock. What is done to `state` is stored with it."""

    connection: Connection
    state: State
    now: float

    def next_revision(self) -> int:
        self.state.revision += 1
        self.state.changed_at = self.now
        return self.state.revision


@contextmanager
def changing(database: Database) -> Iterator[Change]:
    """Take the write lock, and commit at the end of the block. Every other writer waits meanwhile."""
    with database.writing() as connection:
        *values, now = _the_row(connection, _LOCK)
        before = State(*values)
        change = Change(connection, replace(before), now)
        yield change
        if change.state != before:
            _last_written[database] = mark = next_mark(connection, before.mark, _last_written.get(database))
            change.state.epoch, change.state.commits = mark
            connection.execute(_WRITE, vars(change.state))


@contextmanager
def reading_in_parallel(database: Database) -> Iterator[list[Connection]]:
    """Two transactions that see the same ratings and events, or one if a write fell between their starts."""
    with database.reading() as first, database.reading() as second:
        yield [first, second] if read_state(first) == read_state(second) else [first]


def read_state(connection: Connection) -> State:
    return State(*_the_row(connection, _READ)[:-1])


def current_state(database: Database) -> State:
    with database.reading() as connection:
        return read_state(connection)


def _the_row(connection: Connection, query: Executable) -> Sequence[Any]:
    if (row := connection.execute(query).first()) is None:
        raise store_is_missing()
    return row
