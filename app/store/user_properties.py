"""What a site says of its users. Someone who has only properties is a user too."""

import json
from collections.abc import Generator, Iterable, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Text, exists, select

from rankfill._core.arrays import Integers

from ..errors import InvalidInputError
from ..limits import MAX_PROPERTIES
from ..properties import Properties, PropertyEdits, decode_properties, encode_properties, merged
from .db import tables
from .db.database import Database
from .db.sql import among, as_list, update_rows, values_table
from .db.state import Change
from .keys import user_keys_for
from .users import drop_empty_users

_PAGE_ROWS = 5_000

_users = tables.users.c
_USERS = select(_users.key, _users.id, _users.properties)
_DESCRIBED = _USERS.where(_users.properties.is_not(None))
_BY_IDS = _DESCRIBED.where(_users.id.in_(select(values_table("ids", Text)[1])))
_WITHOUT_ITEMS = _USERS.where(
    among(_users.key, "keys"),
    *(
        ~exists().where(table.c.user_key == _users.key, among(table.c.item_key, "items"))
        for table in (tables.ratings, tables.events)
    ),
)


class StoredUser(NamedTuple):
    key: int
    id: str
    properties: Properties


def read_properties(connection: Connection, ids: Iterable[str]) -> dict[str, Properties]:
    """Of those who have any."""
    return {
        row.id: decode_properties(row.properties)
        for row in connection.execute(_BY_IDS, {"ids": as_list(ids)})
    }


def has_property(database: Database, name: str) -> bool:
    """Whether any user has it. The search ends at the first who does."""
    key = f"{json.dumps(name, ensure_ascii=False)}:"
    query = select(_users.properties).where(_users.properties.contains(key, autoescape=True))
    with database.reading() as connection, connection.execute(query.execution_options(yield_per=1)) as rows:
        return any(name in decode_properties(text) for (text,) in rows)


def write_users(
    change: Change, edits: Mapping[str, PropertyEdits], *, merge: bool = True
) -> dict[str, Properties]:
    """Returns their properties as they now are. Without `merge`, those that are given replace all."""
    before = read_properties(change.connection, edits)
    after = {user: merged(before.get(user, {}) if merge else {}, edit) for user, edit in edits.items()}
    texts = ((user, encode_properties(properties)) for user, properties in after.items())
    if changed := {user: text for user, text in texts if text != encode_properties(before.get(user, {}))}:
        change.next_revision()
        keys = user_keys_for(change, list(changed)).keys
        update_rows(change.connection, tables.users, {"key": keys, "properties": list(changed.values())})
        drop_empty_users(change, keys[np.array([text is None for text in changed.values()])])
    return after


def check_room(connection: Connection, edits: Mapping[str, PropertyEdits]) -> None:
    """Raises if merging would take a user past the limit, which the edits alone cannot show."""
    for user, properties in read_properties(connection, edits).items():
        if (count := len(merged(properties, edits[user]))) > MAX_PROPERTIES:
            raise InvalidInputError(
                f"The user {user!r} would have {count} properties with those that they have already, "
                f"and can have at most {MAX_PROPERTIES}."
            )


def erase_properties(change: Change, user: str) -> None:
    write_users(change, {user: {}}, merge=False)


def move_properties(change: Change, source: str, user: str) -> None:
    """The values of `user` win, and those of `source` fill what room is left."""
    both = read_properties(change.connection, (source, user))
    if source in both:
        own = both.get(user, {})
        added = ((name, value) for name, value in both[source].items() if name not in own)
        kept = own | dict(islice(added, max(MAX_PROPERTIES - len(own), 0)))
        write_users(change, {user: kept, source: {}}, merge=False)


def user_pages(database: Database) -> Generator[list[StoredUser], None, None]:
    """Those who have properties at one moment, in the order of their creation."""
    query, last_key = _DESCRIBED.order_by(_users.key).limit(_PAGE_ROWS), 0
    with database.reading() as connection:
        while rows := connection.execute(query.where(_users.key > last_key)).all():
            last_key = rows[-1].key
            yield [StoredUser(key, user, decode_properties(text)) for key, user, text in rows]


def users_without(
    database: Database, keys: Integers, item_keys: Integers
) -> dict[int, tuple[str, str | None]]:
    """The id and the encoded properties of those of these users who exist, and have had none of the items."""
    rows = database.fetch(_WITHOUT_ITEMS, keys=as_list(keys.tolist()), items=as_list(item_keys.tolist()))
    return {key: (user, properties) for key, user, properties in rows}
