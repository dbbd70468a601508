"""Deleting old lists, and what is left of deleted placements and stopped experiments, a little at a time."""

from collections.abc import Collection

from sqlalchemy import bindparam, delete, exists, select, tuple_

from ..db.list_tables import credits, daily_actions, daily_lists, daily_places, feedback, lists, members
from ..db.sql import Now
from .rows import DAY, first_id_at
from .store import ListsChange, ListStore

# More would be quicker in all, and keep lists that are to be written waiting for longer.
_ROWS_AT_ONCE = 5000

_NOW = select(Now())
_IS_OLD_LIST = lists.c.id < bindparam("first_id")
_IS_OLD_CREDIT = credits.c.stored_at < bindparam("oldest")
_ANY_OLD = select(exists().where(_IS_OLD_LIST) | exists().where(_IS_OLD_CREDIT))


def drop_old(store: ListStore, days: float) -> bool:
    """Returns whether there may be more."""
    oldest = max(int(store.database.fetch(_NOW)[0][0] - days * DAY), 0)
    bounds = {"first_id": first_id_at(oldest), "oldest": oldest}
    if not store.database.fetch(_ANY_OLD, **bounds)[0][0]:
        return False
    with store.changing() as change:
        dropped = []
        for table, is_old in (lists, _IS_OLD_LIST), (credits, _IS_OLD_CREDIT):
            some = select(*table.primary_key).where(is_old).limit(_ROWS_AT_ONCE).correlate(None)
            removal = delete(table).where(tuple_(*table.primary_key).in_(some))
            dropped.append(change.connection.execute(removal, bounds).rowcount)
    return _ROWS_AT_ONCE in dropped


class Sweeper:
    """Lists have no index by placement, so it walks through them all, and remembers how far it has come."""

    def __init__(self) -> None:
        self._gone: set[int] = set()
        self._walked_to = 0

    def sweep(self, change: ListsChange, placements: Collection[int], experiments: Collection[int]) -> bool:
        """One step, given what exists and what runs. Returns whether there is more."""
        connection = change.connection
        gone = set(connection.scalars(select(daily_lists.c.placement).distinct())) - set(placements)
        if gone != self._gone:
            self._gone, self._walked_to = gone, 0
        if gone:
            theirs = select(lists.c.id).where(lists.c.id > self._walked_to, lists.c.placement.in_(gone))
            if ids := connection.scalars(theirs.order_by(lists.c.id).limit(_ROWS_AT_ONCE)).all():
                connection.execute(
                    delete(lists).where(lists.c.id.between(ids[0], ids[-1]), lists.c.placement.in_(gone))
                )
                self._walked_to = ids[0] - 1  # Not past them, since the commit may yet fail.
                return True
            for table in daily_lists, daily_places, daily_actions, feedback:
                connection.execute(delete(table).where(table.c.placement.in_(gone)))
        connection.execute(delete(members).where(members.c.experiment.not_in(experiments)))
        change.cursor.swept_stamp = change.head.placements_stamp
        return False
