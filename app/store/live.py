"""What a request reads, so that its answer reflects every write that came before it."""

from collections.abc import Collection, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Text, bindparam, exists, select

from rankfill._core.arrays import Floats, Integers

from ..properties import Properties, decode_properties
from .db import tables
from .db.database import Database
from .db.failures import store_is_missing
from .db.lineage import Mark
from .db.sql import among, as_list, values_table
from .items.catalogue import IS_DESCRIBED, decode_tags
from .ratings.import_stamps import TIME_OF_RATING

_ratings, _users, _items, _state = tables.ratings.c, tables.users.c, tables.items.c, tables.state.c
_ITEMS_AT_ONCE = 20_000
_RATING = np.dtype([("item", np.int32), ("value", np.float64), ("time", np.int64)])

_VERSION = _users.key, _users.revision, _users.event_revision, _users.properties
_OF_RATINGS = _state.rating_changes, _state.rating_low, _state.rating_high
_MARK = _state.epoch, _state.commits
_OF_LISTS = _state.placements_stamp, _state.credit_position
_HEAD = select(
    _state.revision, _state.active_model, _state.actions, *_OF_RATINGS, *_MARK, *_OF_LISTS, *_VERSION
).outerjoin_from(tables.state, tables.users, _users.id == bindparam("user"))
_RATED = _ratings.item_key, _ratings.rating, TIME_OF_RATING
_RATINGS_OF_ONE = select(*_RATED).where(_ratings.user_key == bindparam("key")).order_by(_ratings.item_key)
_USERS = select(_users.id, *_VERSION).where(_users.id.in_(select(values_table("ids", Text)[1])))
_RATINGS_OF_MANY = (
    select(_ratings.user_key, *_RATED)
    .where(among(_ratings.user_key, "keys"))
    .order_by(_ratings.user_key, _ratings.item_key)
)
_CHANGED_ITEMS = select(
    *_items[
        "key", "id", "title", "tags", "hidden", "rating_count", "rating_sum", "description", "properties"
    ],
    _items.group_id,
    IS_DESCRIBED,
).where(_items.revision > bindparam("seen"))
_ANY_CHANGED_ITEM = select(exists().where(_items.revision > bindparam("seen")))


class UserVersion(NamedTuple):
    key: int
    revision: int
    """That of the last change to their ratings, or 0."""
    event_revision: int = 0
    """That of the last change to their events, or to nothing but the time of a rating, or 0."""
    properties: str | None = None
    """As they are stored, so that what is remembered under a version also goes by them."""


class Head(NamedTuple):
    """Where the store stands."""

    revision: int
    active_model: int | None
    actions: int
    ratings: tuple[int, float | None, float | None]
    """Their count of changes, and their range."""
    mark: Mark
    placements_stamp: int
    credit_position: int
    user: UserVersion | None


class UserRatings(NamedTuple):
    """All of one user's ratings."""

    item_keys: Integers
    values: Floats
    timestamps: Integers
    """Epoch microseconds, or `UNSTAMPED` for those that an import brought without a date."""


class ItemRow(NamedTuple):
    key: int
    id: str | None
    """None once the item is deleted."""
    title: str | None
    tags: tuple[str, ...]
    hidden: bool
    rating_count: int
    rating_sum: float
    description: str | None
    properties: Properties
    group: str | None = None
    described: bool = True


def read_head(database: Database, user: str | None = None) -> Head:
    if not (rows := database.fetch(_HEAD, user=user)):
        raise store_is_missing()
    revision, active_model, actions, changes, low, high, epoch, commits, stamp, position, *version = rows[0]
    theirs = None if version[0] is None else UserVersion(*version)
    ratings = changes, low, high
    return Head(revision, active_model, actions, ratings, Mark(epoch, commits), stamp, position, theirs)


def read_ratings(database: Database, user_key: int) -> UserRatings:
    return _as_columns(database.fetch(_RATINGS_OF_ONE, key=user_key))


def read_users(database: Database, ids: Collection[str]) -> dict[str, UserVersion]:
    return {user: UserVersion(*version) for user, *version in database.fetch(_USERS, ids=as_list(ids))}


def read_ratings_of_each(
    database: Database, user_keys: list[int], at_once: int = 500
) -> Iterator[tuple[int, UserRatings]]:
    for start in range(0, len(user_keys), at_once):
        rows = database.fetch(_RATINGS_OF_MANY, keys=as_list(user_keys[start : start + at_once]))
        for key, theirs in groupby(rows, itemgetter(0)):
            yield key, _as_columns([row[1:] for row in theirs])


def items_changed_since(connection: Connection, revision: int) -> Iterator[ItemRow]:
    for rows in connection.execute(_CHANGED_ITEMS, {"seen": revision}).partitions(_ITEMS_AT_ONCE):
        for key, item, title, tags, hidden, count, total, text, properties, group, described in rows:
            yield ItemRow(
                key,
                item,
                title,
                decode_tags(tags),
                hidden,
                count,
                total,
                text,
                decode_properties(properties),
                group,
                bool(described),
            )


def has_changed_items(database: Database, since: int) -> bool:
    return bool(database.fetch(_ANY_CHANGED_ITEM, seen=since)[0][0])


def ids_by_key(database: Database) -> tuple[dict[int, str], dict[int, str]]:
    """The users and the items that exist now."""
    with database.reading() as connection:
        users = connection.execute(select(_users.key, _users.id)).all()
        items = connection.execute(select(_items.key, _items.id).where(_items.id.is_not(None))).all()
    return {row.key: row.id for row in users}, {row.key: row.id for row in items}


def _as_columns(rows: list[tuple[int, float]]) -> UserRatings:
    table = np.fromiter(rows, _RATING, len(rows))
    return UserRatings(table["item"].copy(), table["value"].copy(), table["time"].copy())
