"""Deleting old lists, and what is left of deleted placements and stopped experiments, a little at a time."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, delete, func, select, true

from ..db.list_tables import credits, daily_actions, daily_lists, daily_places, feedback, lists, members
from ..db.sql import Now
from .rows import DAY, first_id_at
from .store import ListsChange, ListStore

# More would be quicker in all, and keep lists that are to be written waiting for longer.
_ROWS_AT_ONCE = 5000

# Here and below, all goes by ranges of an index. With EXISTS or IN, a planner may read the whole table.
_AGES = lists.c.id, credits.c.stored_at
_OLDEST = select(Now(), *(select(func.min(column)).scalar_subquery() for column in _AGES))


def drop_old(store: ListStore, days: float) -> bool:
    """Returns whether there may be more."""
    [(now, *oldest)] = store.database.fetch(_OLDEST)
    kept_from = max(int(now - days * DAY), 0)
    bounds = first_id_at(kept_from), kept_from
    if not any(each is not None and each < bound for each, bound in zip(oldest, bounds, strict=True)):
        return False
    has_more = False
    with store.changing() as change:
        for column, bound in zip(_AGES, bounds, strict=True):
            stretch, end = _next_stretch(change.connection, column, column < bound)
            change.connection.execute(delete(column.table).where(stretch))
            has_more |= end is not None
    return has_more


def _next_stretch(
    connection: Connection, key: Column[Any], among: ColumnElement[bool]
) -> tuple[ColumnElement[bool], Any]:
    """A condition for the first few of some rows. With it comes the last one's key, if more may follow."""
    end = connection.scalar(select(key).where(among).order_by(key).offset(_ROWS_AT_ONCE - 1).limit(1))
    return among if end is None else among & (key <= end), end


class _Walk:
    """Deletes rows that no index finds, by going through their table a stretch at a time."""

    def __init__(self, key: Column[Any], condition: ColumnElement[bool]) -> None:
        self._key, self._condition = key, condition
        self._ahead: ColumnElement[bool] | None = true()

    def step(self, connection: Connection) -> bool:
        """Returns whether there is more."""
        if self._ahead is None:
            return False
        key = self._key
        stretch, end = _next_stretch(connection, key, self._ahead)
        # It moves on only from a stretch that it finds clean, since this commit may yet fail.
        if not connection.execute(delete(key.table).where(stretch, self._condition)).rowcount:
            self._ahead = None if end is None else key > end
        return self._ahead is not None


class Sweeper:
    """It remembers how far it has come, for as long as it is the same things that have gone."""

    def __init__(self) -> None:
        self._walks: dict[tuple[str, frozenset[int]], _Walk] = {}

    def sweep(self, change: ListsChange, placements: Collection[int], experiments: Collection[int]) -> bool:
        """One step, given what exists and what runs. Returns whether there is more."""
        connection = change.connection
        gone = frozenset(connection.scalars(select(daily_lists.c.placement).distinct())) - set(placements)
        if gone:
            is_theirs = (
                select(lists.c.placement).where(lists.c.id == credits.c.list_id).scalar_subquery().in_(gone)
            )
            for key, condition in (credits.c.user_id, is_theirs), (lists.c.id, lists.c.placement.in_(gone)):
                if self._step(connection, key, gone, condition):
                    return True
            for table in daily_lists, daily_places, daily_actions, feedback:
                connection.execute(delete(table).where(table.c.placement.in_(gone)))
        stamp = change.head.placements_stamp
        if self._step(connection, members.c.user_id, [stamp], members.c.experiment.not_in(experiments)):
            return True
        self._walks.clear()
        change.cursor.swept_stamp = stamp
        return False

    def _step(
        self, connection: Connection, key: Column[Any], cause: Collection[int], condition: ColumnElement[bool]
    ) -> bool:
        return self._walks.setdefault((str(key), frozenset(cause)), _Walk(key, condition)).step(connection)
