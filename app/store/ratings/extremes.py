"""The lowest and the highest rating.

A write can widen the stored range, but to narrow it would take a scan. So the removal of a rating at either
end only puts the range in doubt, and it is checked later without the lock.
"""

from typing import NamedTuple

from sqlalchemy import Connection, exists, func, select

from ..db import tables
from ..db.database import Database
from ..db.sql import among, as_list
from ..db.state import Change, State, changing, read_state

_rating, _users = tables.ratings.c.rating, tables.users.c
_RANGE = select(func.min(_rating), func.max(_rating))


class _Summary(NamedTuple):
    low: float
    high: float
    sum: float
    squares: float


def rating_range(connection: Connection, state: State) -> tuple[float | None, float | None]:
    """Exactly, at the moment of `state`."""
    if state.range_doubted_at and (narrower := _narrower(connection, state)):
        return narrower.low, narrower.high
    return state.rating_low, state.rating_high


def settle_range(database: Database) -> None:
    """Confirm or narrow a range that is in doubt. Any number of processes may call this at any time."""
    with database.reading() as connection:
        seen = read_state(connection)
        if not seen.range_doubted_at:
            return
        narrower = _narrower(connection, seen)
    with changing(database) as change:
        if narrower and change.state.range_doubted_at:
            _narrow(change, seen, narrower)
        elif change.state.range_doubted_at == seen.range_doubted_at:
            change.state.range_doubted_at = 0


def _narrower(connection: Connection, state: State) -> _Summary | None:
    """None if both ends are still there, which on a scale of stars the first few rows show."""
    ends = (exists().where(_rating == end) for end in (state.rating_low, state.rating_high))
    if all(connection.execute(select(*ends)).one()):
        return None
    return _Summary(
        *connection.execute(_RANGE.add_columns(func.sum(_rating), func.sum(_rating * _rating))).one()
    )


def _narrow(change: Change, seen: State, found: _Summary) -> None:
    connection, state = change.connection, change.state
    revision = change.next_revision()
    if state.rating_changes == seen.rating_changes:
        # The sums too, since a huge rating that has come and gone leaves its rounding error in them.
        state.rating_low, state.rating_high, state.rating_sum, state.rating_squares = found
        state.range_doubted_at = 0
        return
    raters = connection.scalars(select(_users.key).where(_users.revision > seen.revision))
    theirs = _RANGE.where(among(tables.ratings.c.user_key, "keys"))
    since = [end for end in connection.execute(theirs, {"keys": as_list(raters)}).one() if end is not None]
    state.rating_low, state.rating_high = min([found.low, *since]), max([found.high, *since])
    state.range_doubted_at = revision  # One of the new ends may have gone meanwhile.
