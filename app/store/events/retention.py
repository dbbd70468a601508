"""Deleting old events. An index by time would slow every write, so a sweep goes user by user."""

from collections.abc import Iterator

from sqlalchemy import ColumnElement, select, tuple_

from ...timestamps import EARLIEST
from ..db import tables
from ..db.database import Database
from ..db.sql import Now, among, as_list
from ..db.state import changing, read_state
from .records import remove_events

# Bounds the rows that one step looks through.
USERS_PER_STEP = 2_000
# Bounds the rows that one step deletes, and so how long it holds the write lock.
EVENTS_PER_STEP = 5_000
_DAY_SECONDS = 86_400

_events = tables.events.c


def expire_events(database: Database, days: float) -> Iterator[int]:
    """One sweep, in short steps between which nothing is held. Each yields how many events it deleted."""
    with database.reading() as connection:
        state, now = read_state(connection), connection.execute(select(Now())).scalar_one()
    if not state.events:
        return
    cutoff = round(max((now - days * _DAY_SECONDS) * 1e6, EARLIEST))
    # The `occurred_at` of an undated event is before any cutoff, and so is the `imported_at` of a dated one.
    expired = (
        among(_events.user_key, "keys")
        & (_events.occurred_at < cutoff)
        & (_events.imported_at < max(cutoff, 1))
    )
    for first in range(1, state.last_user_key + 1, USERS_PER_STEP):
        yield from _remove_in_steps(database, expired, range(first, first + USERS_PER_STEP))


def _remove_in_steps(database: Database, expired: ColumnElement[bool], user_keys: range) -> Iterator[int]:
    key = list(tables.events.primary_key)
    some = select(*key).where(expired).limit(EVENTS_PER_STEP).correlate(None)
    while True:
        # The search is made without the lock, which is then taken only for the users that it found.
        with database.reading() as connection:
            found = set(connection.scalars(some, {"keys": as_list(user_keys)}))
        if not found:
            yield 0
            return
        with changing(database) as change:
            removed = remove_events(change, expired & tuple_(*key).in_(some), keys=as_list(found))
        yield removed
