"""How often an item was met."""

from typing import NamedTuple

from sqlalchemy import func, select

from ..db import tables
from ..db.database import Database

_events, _types = tables.events.c, tables.event_types.c


class TypeCount(NamedTuple):
    type: str
    events: int
    users: int


def count_by_type(database: Database, item_key: int) -> list[TypeCount]:
    """The commonest type first. Events have no index by item, so this looks the item up under each user."""
    query = (
        select(_types.name, func.count(), func.count(_events.user_key.distinct()))
        .join_from(tables.events, tables.event_types, _events.type_code == _types.code)
        .where(_events.user_key.in_(select(tables.users.c.key)), _events.item_key == item_key)
        .group_by(_types.name)
        .order_by(func.count().desc(), _types.name)
    )
    with database.reading() as connection:
        return [TypeCount(*row) for row in connection.execute(query)]
