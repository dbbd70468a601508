"""A log whose rows each hold a list of items, as orders and analytics exports do."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import TooLargeError
from ..columns.kinds import BASKET, Kind
from ..formats.cells import TYPED, cell_text
from ..formats.table import Layout, Record, Table, TextRows, gather
from ..limits import MAX_COLUMNS
from ..options import InteractionOptions

_LISTS = f"{TYPED}basket"


def with_baskets_unpacked(table: Table, kind: Kind, options: InteractionOptions) -> Table:
    """The table as it is, unless its items are to be found only in such a list."""
    names = table.names or []
    if options.item_column:
        outer = options.item_column.partition(".")[0]
        found = [index for index, name in enumerate(names) if name == outer != options.item_column]
    elif options.layout == "wide" or any(kind.standing(name, "item") is not None for name in names):
        return table
    else:
        found = [index for index, name in enumerate(names) if BASKET.fullmatch(name)]
    if not found or options.item_column in names:
        return table
    baskets = BasketTable(table, found[0])
    return baskets if baskets.keys else table


class BasketTable:
    """A row for each entry of the list, whose keys are further columns such as items.item_id.

    A row with an empty list stays, with those columns blank.
    """

    def __init__(self, table: Table, index: int) -> None:
        names = table.names or []
        self._table, self._index, self._width = table, index, len(names)
        keys: dict[str, None] = {}
        for rows in table.rows(Layout(names, 1, self._width, {_LISTS: index})):
            for cell in rows.cells[_LISTS].to_pylist():
                for entry in _entries(cell):
                    keys |= dict.fromkeys(entry)
            if len(keys) > MAX_COLUMNS:
                raise TooLargeError(f"The lists of items have more than the limit of {MAX_COLUMNS:,} keys.")
        self.keys = list(keys)
        self.names: list[str] | None = [*names, *(f"{names[index]}.{cell_text(key)}" for key in keys)]
        self.head: list[Record] = []

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        outer = {label: at for label, at in layout.columns.items() if at < self._width}
        inner = {label: at - self._width for label, at in layout.columns.items() if at >= self._width}
        for rows in self._table.rows(replace(layout, columns=outer | {_LISTS: self._index})):
            baskets = [_entries(cell) or [{}] for cell in rows.cells.pop(_LISTS).to_pylist()]
            places = np.repeat(np.arange(len(baskets)), np.array([*map(len, baskets)], np.int64))
            entries = [
                (0, [entry.get(self.keys[at]) for at in inner.values()]) for each in baskets for entry in each
            ]
            narrow = replace(layout, columns={label: place for place, label in enumerate(inner)})
            cells = {label: column.take(places) for label, column in rows.cells.items()}
            cells |= gather(entries, narrow, 0, cell_text).cells
            yield replace(rows, lines=rows.lines[places], cells=cells)


def _entries(cell: str) -> list[dict[str, Any]]:
    """A list may hold bare ids too."""
    entries = json.loads(cell) if cell.startswith("[") else []
    return [entry if isinstance(entry, dict) else {"id": entry} for entry in entries]
