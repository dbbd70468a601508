"""A catalogue, with the caller's own ids."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from rankfill._app.ingest.values.lists import as_list
from rankfill._columns import Column, check_lengths, is_null
from rankfill._core.data.content import ItemContent, ItemTerms, Property
from rankfill._core.data.groups import NO_GROUP
from rankfill._core.data.ids import Ids
from rankfill._frames import by_role, columns_of, is_frame

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# As in an import, a column that uses an earlier one anywhere may have the later ones inside its tags.
_SEPARATORS = "|;,"
_NO_TAGS = {"", "(no genres listed)"}
BOOKKEEPING = {"", "Unnamed: 0", "index", "__index_level_0__", "rankfill_export"}
# In the service's export these are no properties. In any other table, a group would be a guess.
_EXPORTED = ("group", "described", "absent")
_PROPERTY_RULE = "A property is text, a finite number, a boolean or a list of text."


class Items:
    """What is known of the items, as columns of equal length. Any cell but an id may be missing.

    An item with no rating or event gets its place in lists from these. Of a repeated id the last row counts.

    Args:
        items: The ids, which are integers or text.
        titles: Text, in any language.
        descriptions: Likewise.
        tags: For each item a list of text, or text such as `comedy|drama` with `|`, `;` or `,` between tags.
        properties: A DataFrame or a dict with a column for each property, or else a dict for each item. A
            value is text, a number, a boolean or a list of text.
        hidden: True for an item that no list may show.
        groups: An id that the variants of a product share. A list holds one of them at most.
    """

    def __init__(
        self,
        items: ArrayLike,
        *,
        titles: ArrayLike | None = None,
        descriptions: ArrayLike | None = None,
        tags: Iterable[Any] | None = None,
        properties: Any = None,
        hidden: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> None:
        ids = Column.of(items, "item id")

        def column(given: Any, name: str) -> Column:
            check_lengths(ids, found := Column.optional(given, name, len(ids)))
            return found.take(~ids.masked)

        if is_frame(properties):
            named = {name: column(cells, f"{name!r} value") for name, cells in columns_of(properties).items()}
        else:
            named = {"properties": column(properties, "property set")}
        self._items, indices = Ids.encode(ids.take(~ids.masked).ids(), "item")
        rows = len(indices) - 1 - np.unique(indices[::-1], return_index=True)[1]
        parts = (
            column(titles, "title").cells(_text, "It must be text."),
            column(descriptions, "description").cells(_text, "It must be text."),
            _tags(column(tags, "tag list")),
            properties_in(named, len(indices)),
        )
        self._terms = ItemTerms.of(ItemContent(*(part[row] for part in parts)) for row in rows.tolist())
        flags = column(hidden, "hidden flag").cells(_flag, "It must be true or false.")
        self._hidden = np.array(flags, np.bool_)[rows]
        names = column(groups, "group").cells(_text, "It must be an integer or text.")
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names)) if name}
        self._groups = np.array([numbers.get(name or "", NO_GROUP) for name in names], np.int32)[rows]

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return f"<rankfill.Items: {len(self):,}>"


def as_items(given: Any) -> Items:
    if isinstance(given, Items):
        return given
    found, others = by_role(given, "items")
    if "rankfill_export" in others:
        found |= {name: others.pop(name) for name in _EXPORTED if name in others}
    return Items(
        found["item"],
        titles=found.get("title"),
        descriptions=found.get("description"),
        tags=found.get("tags"),
        properties={name: column for name, column in others.items() if name not in BOOKKEEPING},
        hidden=found.get("hidden"),
        groups=found.get("group"),
    )


def _text(value: Any) -> str:
    if not isinstance(value, str | int | float | np.number):
        raise TypeError
    return str(value)


def _texts(values: Any) -> list[str]:
    if isinstance(values, Mapping | bytes):
        raise TypeError
    texts = [_text(value) for value in values if not is_null(value) and value == value]
    return sorted(texts) if isinstance(values, set | frozenset) else texts


def _flag(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError
    return bool(value)


def _tags(column: Column) -> list[tuple[str, ...]]:
    def tags_in(cell: Any) -> list[str] | str:
        if not isinstance(cell, str | int | float):
            return _texts(cell)
        values = as_list(text := str(cell).strip())
        return text if values is None else _texts(values)

    cells = column.cells(tags_in, "It must be text, or a list of text.")
    texts = [cell for cell in cells if isinstance(cell, str)]
    separator = next((mark for mark in _SEPARATORS if any(mark in text for text in texts)), _SEPARATORS[0])
    lists = (cell.split(separator) if isinstance(cell, str) else cell or () for cell in cells)
    return [
        tuple(dict.fromkeys(tag for tag in map(str.strip, tags) if tag not in _NO_TAGS)) for tags in lists
    ]


def properties_in(columns: dict[str, Column], count: int) -> list[dict[str, Property]]:
    """A column named `properties` holds several for each item, as in the service's export."""
    items: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, column in columns.items():
        if name == "properties":
            cells = column.cells(_parse_properties, f"It must be a dict. {_PROPERTY_RULE}")
        else:
            cells = [{name: value} for value in column.cells(_property, _PROPERTY_RULE)]
        for item, cell in zip(items, cells, strict=True):
            item |= {key: value for key, value in (cell or {}).items() if value not in (None, "")}
    return items


def _parse_properties(cell: Any) -> dict[str, Property | None]:
    properties = json.loads(cell) if isinstance(cell, str) else cell
    if not isinstance(properties, Mapping):
        raise TypeError
    return {str(name): _property(value) for name, value in properties.items()}


def _property(value: Any) -> Property | None:
    if is_null(value):
        return None
    if isinstance(value, date | np.datetime64):
        return str(value)
    if isinstance(value, np.number | np.bool_ | Decimal) and not isinstance(value, np.timedelta64):
        value = float(value) if isinstance(value, Decimal) else value.item()
    if isinstance(value, float) and math.isinf(value):
        raise ValueError
    if isinstance(value, str | int | float):
        return value if value == value else None
    return _texts(value)
