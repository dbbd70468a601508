"""A placement's totals between two days. No list is read, so the cost does not grow with their number."""

from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Table, func, select

from ..db.list_tables import daily_actions, daily_lists, daily_places
from . import sketch
from .store import ListStore


class Sums(NamedTuple):
    shown: int = 0
    taken: int = 0
    revenue: float = 0.0


class PlacementTotals(NamedTuple):
    users: int
    lists_by_day: dict[int, int]
    by_day: dict[int, Sums]
    by_place: dict[int, Sums]
    by_type: dict[str, tuple[int, float, float]]
    """The count, the value and the revenue of the credited actions."""


def read_totals(store: ListStore, placement: int, first_day: int, last_day: int) -> PlacementTotals:
    def within(table: Table) -> ColumnElement[bool]:
        return (table.c.placement == placement) & table.c.day.between(first_day, last_day)

    with store.database.reading() as connection:

        def sums(table: Table, by: str, *names: str) -> list[Any]:
            query = select(table.c[by], *(func.sum(table.c[name]) for name in names)).where(within(table))
            return list(connection.execute(query.group_by(table.c[by]).order_by(table.c[by])))

        users, lists_by_day = sketch.sketch_of([]), {}
        for _, day, count, packed in connection.execute(
            select(daily_lists).where(within(daily_lists)).order_by(daily_lists.c.day)
        ):
            users, lists_by_day[day] = np.maximum(users, sketch.unpack(packed)), count
        by_day, by_place = (
            {
                key: Sums(int(shown), int(taken), revenue)
                for key, shown, taken, revenue in sums(daily_places, by, *Sums._fields)
            }
            for by in ("day", "place")
        )
        actions = sums(daily_actions, "type", "actions", "value", "revenue")
    by_type = {name: (int(count), value, revenue) for name, count, value, revenue in actions}
    return PlacementTotals(sketch.estimate(users), lists_by_day, by_day, by_place, by_type)


def totals_by_placement(store: ListStore) -> dict[int, tuple[float, ...]]:
    """Of all time: the lists, and then the `Sums`."""
    lists = select(daily_lists.c.placement, func.sum(daily_lists.c.lists)).group_by(daily_lists.c.placement)
    sums = select(daily_places.c.placement, *(func.sum(daily_places.c[name]) for name in Sums._fields))
    with store.database.reading() as connection:
        found = {
            placement: rest
            for placement, *rest in connection.execute(sums.group_by(daily_places.c.placement))
        }
        return {
            placement: tuple(map(float, (count, *found.get(placement, Sums()))))
            for placement, count in connection.execute(lists)
        }
