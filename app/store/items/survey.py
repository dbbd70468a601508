"""What an import asks of the catalogue before it writes."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator

from sqlalchemy import Text, or_, select, true

from ...properties import PropertyValue, decode_properties
from ..db import tables
from ..db.database import Database
from ..db.sql import as_list, values_table
from .catalogue import IS_DESCRIBED

# Read in one short transaction.
_PAGE_ROWS = 5_000
# Of the items that have a property, this many tell its type.
_SAMPLED_ITEMS = 200
# The database looks for this many names itself. More would make too deep a condition.
_NAMES_AT_ONCE = 200

_items = tables.items.c
_AMONG = _items.id.in_(select(values_table("ids", Text)[1]))


def some_ids(database: Database, described: bool, limit: int) -> list[str]:
    query = select(_items.id).where(_items.id.is_not(None), IS_DESCRIBED if described else ~IS_DESCRIBED)
    with database.reading() as connection:
        return list(connection.scalars(query.order_by(_items.key).limit(limit)))


def ids_among(database: Database, ids: Iterable[str], described: bool) -> set[str]:
    query = select(_items.id).where(_AMONG, IS_DESCRIBED if described else ~IS_DESCRIBED)
    with database.reading() as connection:
        return set(connection.scalars(query, {"ids": as_list(ids)}))


def properties_of(database: Database, ids: Iterable[str]) -> dict[str, dict[str, PropertyValue]]:
    """Of those items that have any."""
    query = select(_items.id, _items.properties).where(_AMONG, _items.properties.is_not(None))
    with database.reading() as connection:
        rows = connection.execute(query, {"ids": as_list(ids)})
        return {item: decode_properties(properties) for item, properties in rows}


def values_elsewhere(
    database: Database, names: Iterable[str], own: Callable[[], Collection[str]], *, of_users: bool = False
) -> dict[str, list[PropertyValue]]:
    """Some values of each property, on items or users other than a file's `own`, in one pass at most."""
    holders = tables.users.c if of_users else _items
    values: dict[str, list[PropertyValue]] = {name: [] for name in names}
    last = 0
    while unseen := [name for name, found in values.items() if not found]:
        keys = (f"{json.dumps(name, ensure_ascii=False)}:" for name in unseen[:_NAMES_AT_ONCE])
        mentioned = or_(*(holders.properties.contains(key, autoescape=True) for key in keys))
        query = select(holders.key, holders.id, holders.properties).where(
            holders.key > last,
            holders.properties.is_not(None),
            mentioned if len(unseen) <= _NAMES_AT_ONCE else true(),
        )
        with database.reading() as connection:
            rows = connection.execute(query.order_by(holders.key).limit(_SAMPLED_ITEMS)).all()
        if not rows:
            break
        last = rows[-1].key
        for row in rows:
            properties = {} if row.id is None or row.id in own() else decode_properties(row.properties)
            for name in properties.keys() & unseen:
                values[name].append(properties[name])
    return values


def shown_or_absent(database: Database) -> Iterator[dict[str, bool]]:
    """Pages of the ids that a whole catalogue may hide or bring back, each with whether it is hidden."""
    last = 0
    query = select(_items.key, _items.id, _items.hidden).where(
        _items.id.is_not(None), ~_items.hidden | _items.absent.is_(True)
    )
    while True:
        with database.reading() as connection:
            rows = connection.execute(
                query.where(_items.key > last).order_by(_items.key).limit(_PAGE_ROWS)
            ).all()
        if not rows:
            return
        last = rows[-1].key
        yield {row.id: row.hidden for row in rows}
