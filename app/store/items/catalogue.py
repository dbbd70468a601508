"""The catalogue: titles, tags and hiding."""

import json
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict

from sqlalchemy import Text, select

from ...errors import NotFoundError
from ..db import tables
from ..db.database import Database
from ..db.sql import Columns, as_list, insert_rows, listed, update_rows
from ..db.state import Change

_columns = tables.items.c
_ITEMS = select(
    _columns.key, _columns.id, _columns.title, _columns.tags, _columns.hidden, _columns.rating_count
)
_BY_IDS = _ITEMS.where(_columns.id.in_(select(listed("ids", Text)[1])))


@dataclass(frozen=True)
class StoredItem:
    key: int
    id: str
    title: str | None = None
    tags: tuple[str, ...] = ()
    hidden: bool = False
    rating_count: int = 0


class ItemFields(TypedDict, total=False):
    """What to set on an item, already checked. A field that is left out stays as it is."""

    title: str | None
    tags: tuple[str, ...]
    hidden: bool


def write_items(change: Change, edits: Mapping[str, ItemFields]) -> list[StoredItem]:
    """Create or alter the items with these ids. Returns them as they now are."""
    state = change.state
    before = {row.id: _item(row) for row in change.connection.execute(_BY_IDS, {"ids": as_list(edits)})}
    after = []
    for item_id, fields in edits.items():
        if item_id not in before:
            state.last_item_key += 1
        after.append(replace(before.get(item_id) or StoredItem(state.last_item_key, item_id), **fields))
    created = [item for item in after if item.id not in before]
    altered = [item for item in after if before.get(item.id, item) != item]
    if created or altered:
        revision = change.next_revision()
        ids, zeros = [item.id for item in created], [0] * len(created)
        unrated: Columns = {
            **_described(created, revision),
            "id": ids,
            "rating_count": zeros,
            "rating_sum": zeros,
        }
        insert_rows(change.connection, tables.items, unrated)
        update_rows(change.connection, tables.items, _described(altered, revision))
        state.items += len(created)
    return after


def get_item(database: Database, item_id: str) -> StoredItem:
    with database.reading() as connection:
        row = connection.execute(_ITEMS.where(_columns.id == item_id)).first()
    if row is None:
        raise no_such_item(item_id)
    return _item(row)


def list_items(database: Database, limit: int, after_key: int = 0, search: str = "") -> list[StoredItem]:
    """Items in the order of their creation, whose titles hold every word of `search`."""
    words = (_columns.folded_title.contains(word, autoescape=True) for word in set(_fold(search).split()))
    query = _ITEMS.where(_columns.key > after_key, _columns.id.is_not(None), *words)
    with database.reading() as connection:
        return [_item(row) for row in connection.execute(query.order_by(_columns.key).limit(limit))]


def no_such_item(item_id: str) -> NotFoundError:
    return NotFoundError(f"There is no item {item_id!r}. Rating it or describing it creates it.")


def decode_tags(stored: str | None) -> tuple[str, ...]:
    return tuple(json.loads(stored)) if stored else ()


def _item(row: Iterable[Any]) -> StoredItem:
    key, item_id, title, tags, hidden, rating_count = row
    return StoredItem(key, item_id, title, decode_tags(tags), hidden, rating_count)


def _described(items: list[StoredItem], revision: int) -> dict[str, Sequence[object]]:
    return {
        "key": [item.key for item in items],
        "revision": [revision] * len(items),
        "title": [item.title for item in items],
        "folded_title": [item.title and _fold(item.title) for item in items],
        "tags": [as_list(item.tags) if item.tags else None for item in items],
        "hidden": [item.hidden for item in items],
    }


def _fold(text: str) -> str:
    """Without case and accents. It is done here because the two databases would each do it differently."""
    if text.isascii():
        return text.lower()
    decomposed = unicodedata.normalize("NFKD", text)
    return "".join(char for char in decomposed if not unicodedata.combining(char)).casefold()
