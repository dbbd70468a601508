"""The catalogue: titles, descriptions, tags, properties and hiding."""

import json
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

from sqlalchemy import ColumnElement, Connection, Text, and_, case, func, select, true

from ...errors import InvalidInputError, NotFoundError
from ...limits import MAX_PROPERTIES
from ...properties import Properties, PropertyEdits, decode_properties, encode_properties, merged
from ..db import tables
from ..db.database import Database
from ..db.sql import Columns, as_list, insert_rows, update_rows, values_table
from ..db.state import Change

_columns = tables.items.c
IS_DESCRIBED = func.coalesce(
    _columns.described, func.coalesce(*_columns["title", "tags", "description", "properties"]).is_not(None)
)
_ITEMS = select(
    *_columns["key", "id", "title", "tags", "hidden", "rating_count", "description", "properties"],
    IS_DESCRIBED,
    _columns.absent,
    _columns.group_id,
    _columns.rating_sum,
)
_AMONG = _columns.id.in_(select(values_table("ids", Text)[1]))
_BY_IDS = _ITEMS.where(_AMONG)
_PROPERTIES = select(_columns.id, _columns.properties).where(_AMONG, _columns.properties.is_not(None))


@dataclass(frozen=True)
class StoredItem:
    key: int
    id: str
    title: str | None = None
    tags: tuple[str, ...] = ()
    hidden: bool = False
    rating_count: int = 0
    description: str | None = None
    properties: Properties = field(default_factory=dict)
    described: bool = False
    """Whether a catalogue or an edit has named it, and not only a rating or an event."""
    absent: bool = False
    """Whether it is hidden only because a whole catalogue came without it."""
    group: str | None = None
    rating_sum: float = field(default=0.0, compare=False)


class ItemFields(TypedDict, total=False):
    """What to set on an item, already checked. A field that is left out stays as it is."""

    title: str | None
    tags: tuple[str, ...]
    hidden: bool
    absent: bool
    """Beside `hidden`, for an item that comes from an export."""
    description: str | None
    group: str | None
    properties: PropertyEdits
    """Merged into those that the item has."""
    describes: bool
    """False for an edit that does not put the item in the catalogue, such as a title that came with a log."""


def write_items(change: Change, edits: Mapping[str, ItemFields], *, merge: bool = True) -> list[StoredItem]:
    """Create or alter the items with these ids. Returns them as they now are.

    Without `merge`, the properties that are given replace all that the item had.
    """
    state = change.state
    before = _read_by_id(change.connection, edits)
    after = []
    for item_id, fields in edits.items():
        if item_id not in before:
            state.last_item_key += 1
        after.append(
            _with_fields(before.get(item_id) or StoredItem(state.last_item_key, item_id), fields, merge)
        )
    created = [item for item in after if item.id not in before]
    altered = [item for item in after if item.id in before and _differ(before[item.id], item)]
    if created or altered:
        revision = change.next_revision()
        ids, zeros = [item.id for item in created], [0] * len(created)
        unrated: Columns = {
            **_as_columns(created, revision),
            "id": ids,
            "rating_count": zeros,
            "rating_sum": zeros,
        }
        insert_rows(change.connection, tables.items, unrated)
        update_rows(change.connection, tables.items, _as_columns(altered, revision))
        state.items += len(created)
    return after


def mark_absent(change: Change, ids: list[str], absent: bool) -> None:
    """Hide items, or show them again. One that somebody has hidden on purpose is left alone."""
    items = _read_by_id(change.connection, ids).values()
    if due := [item for item in items if (not item.hidden if absent else item.absent)]:
        marked = [replace(item, hidden=absent, absent=absent) for item in due]
        update_rows(change.connection, tables.items, _as_columns(marked, change.next_revision()))


def get_item(database: Database, item_id: str) -> StoredItem:
    with database.reading() as connection:
        row = connection.execute(_ITEMS.where(_columns.id == item_id)).first()
    if row is None:
        raise no_such_item(item_id)
    return _item(row)


def list_items(database: Database, limit: int, after_key: int = 0, search: str = "") -> list[StoredItem]:
    with database.reading() as connection:
        return read_items(connection, limit, after_key, search)


def read_items(connection: Connection, limit: int, after_key: int = 0, search: str = "") -> list[StoredItem]:
    """Items in the order of their creation, whose titles hold every word of `search`."""
    query = _ITEMS.where(_columns.key > after_key, _columns.id.is_not(None), _title_holds(search))
    return [_item(row) for row in connection.execute(query.order_by(_columns.key).limit(limit))]


def best_matches(database: Database, limit: int, search: str) -> list[StoredItem]:
    """The item with this id, those with this title, and then the most rated whose titles hold its words."""
    has_the_id, title = _columns.id.in_({search, search.strip()}), _columns.folded_title
    closeness = case((has_the_id, 0), (title == " ".join(_fold(search).split()), 1), else_=2)
    query = _ITEMS.where(_columns.id.is_not(None), has_the_id | _title_holds(search)).order_by(
        closeness, _columns.rating_count.desc(), func.length(title).nulls_last(), _columns.key
    )
    with database.reading() as connection:
        return [_item(row) for row in connection.execute(query.limit(limit))]


def check_room_for_properties(connection: Connection, edits: Mapping[str, ItemFields]) -> None:
    """Raises if merging would take an item past the limit, which the edits alone cannot show."""
    merging = {item_id: fields["properties"] for item_id, fields in edits.items() if fields.get("properties")}
    for item_id, stored in connection.execute(_PROPERTIES, {"ids": as_list(merging)}) if merging else ():
        # Each property has a colon in the JSON, which spares decoding all but the fullest.
        if stored.count(":") + len(merging[item_id]) <= MAX_PROPERTIES:
            continue
        count = len(merged(properties := decode_properties(stored), merging[item_id]))
        if count > max(MAX_PROPERTIES, len(properties)):
            raise InvalidInputError(
                f"The item {item_id!r} would have {count} properties with those that it has already, "
                f"and can have at most {MAX_PROPERTIES}."
            )


def no_such_item(item_id: str) -> NotFoundError:
    return NotFoundError(f"There is no item {item_id!r}. Rating it or describing it creates it.")


def decode_tags(stored: str | None) -> tuple[str, ...]:
    return tuple(json.loads(stored)) if stored else ()


def _title_holds(search: str) -> ColumnElement[bool]:
    words = set(_fold(search).split())
    return and_(true(), *(_columns.folded_title.contains(word, autoescape=True) for word in words))


def _read_by_id(connection: Connection, ids: Iterable[str]) -> dict[str, StoredItem]:
    return {row.id: _item(row) for row in connection.execute(_BY_IDS, {"ids": as_list(ids)})}


def _item(row: Iterable[Any]) -> StoredItem:
    key, item_id, title, tags, hidden, count, description, properties, described, absent, group, total = row
    return StoredItem(
        key,
        item_id,
        title,
        decode_tags(tags),
        hidden,
        count,
        description,
        decode_properties(properties),
        bool(described),
        bool(absent),
        group,
        total,
    )


def _with_fields(item: StoredItem, fields: ItemFields, merge: bool) -> StoredItem:
    changes: dict[str, Any] = dict(fields)
    changes["described"] = changes.pop("describes", True) or item.described
    if "hidden" in fields:
        changes["absent"] = fields["hidden"] and fields.get("absent", False)
    if "properties" in fields:
        changes["properties"] = merged(item.properties if merge else {}, fields["properties"])
    return replace(item, **changes)


def _differ(one: StoredItem, other: StoredItem) -> bool:
    """To Python, though not to a filter, true equals 1."""
    return one != other or encode_properties(one.properties) != encode_properties(other.properties)


def _as_columns(items: list[StoredItem], revision: int) -> dict[str, Sequence[object]]:
    return {
        "key": [item.key for item in items],
        "revision": [revision] * len(items),
        "title": [item.title for item in items],
        "folded_title": [item.title and _fold(item.title) for item in items],
        "tags": [as_list(item.tags) if item.tags else None for item in items],
        "hidden": [item.hidden for item in items],
        "described": [item.described for item in items],
        "absent": [item.absent for item in items],
        "group_id": [item.group for item in items],
        "description": [item.description for item in items],
        "properties": [encode_properties(item.properties) for item in items],
    }


def _fold(text: str) -> str:
    """Without case and accents. It is done here because the two databases would each do it differently."""
    if text.isascii():
        return text.lower()
    decomposed = unicodedata.normalize("NFKD", text)
    return "".join(char for char in decomposed if not unicodedata.combining(char)).casefold()
