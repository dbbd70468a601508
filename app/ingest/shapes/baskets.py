"""A log whose rows each hold a list of items, as orders and analytics exports do."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...errors import TooLargeError
from ..columnar import matches
from ..columns.kinds import BASKET, Kind
from ..formats.cells import TYPED, cell_text
from ..formats.table import Layout, Record, Table, TextRows, batch_rows
from ..limits import MAX_COLUMNS
from ..options import InteractionOptions
from ..source.unpacking import too_large_unpacked

_LISTS = f"{TYPED}basket"
# The most that one column of a batch may grow to, since each of a row's cells is copied for every entry.
_COLUMN_BYTES = 64 << 20


def with_baskets_unpacked(table: Table, kind: Kind, options: InteractionOptions) -> Table:
    """The table as it is, unless its items are to be found only in such a list."""
    names = table.names or []
    if choice := options.item_column:
        found = [names.index(name) for name in (choice, choice.rpartition(".")[0]) if name in names]
        if choice in names and not _starts_with_lists(table, found[0]):
            return table
    elif options.layout == "wide" or any(kind.standing(name, "item") is not None for name in names):
        return table
    else:
        found = [index for index, name in enumerate(names) if BASKET.fullmatch(name)]
    baskets = BasketTable(table, found[0], kind) if found else None
    return baskets if baskets and baskets.keys else table


def _starts_with_lists(table: Table, index: int) -> bool:
    names = table.names or []
    rows = next(table.rows(Layout(names, 1, len(names), {_LISTS: index}, only_head=True)), None)
    return rows is not None and bool(matches(rows.cells[_LISTS], r"^\[").any())


class BasketTable:
    """A row for each entry of the list, whose keys are further columns such as items.item_id.

    A row with an empty list stays, with those columns blank. The list's own column gives the items' ids.
    """

    def __init__(self, table: Table, index: int, kind: Kind) -> None:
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
        standings = {key: kind.standing(f"items.{key}", "item") for key in keys}
        named = [key for key in keys if standings[key] is not None]
        self._id_key = min(named, key=lambda key: standings[key] or 0, default="id")

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        key_at = {self._index: self._id_key} | dict(enumerate(self.keys, start=self._width))
        outer = {label: at for label, at in layout.columns.items() if at not in key_at}
        inner = {label: key_at[at] for label, at in layout.columns.items() if at in key_at}
        size = batch_rows(layout)
        for rows in self._table.rows(replace(layout, columns=outer | {_LISTS: self._index})):
            lists = enumerate(rows.cells.pop(_LISTS).to_pylist())
            entries = [(row, entry) for row, cell in lists for entry in _entries(cell) or [{}]]
            for start in range(0, max(len(entries), 1), size):
                part = entries[start : start + size]
                places = np.array([row for row, _ in part], np.int64)
                cells = {label: _repeated(column, places) for label, column in rows.cells.items()}
                for label, key in inner.items():
                    cells[label] = pa.array(
                        [cell_text(entry.get(key), label) for _, entry in part], pa.string()
                    )
                yield TextRows(rows.lines[places], cells, rows.done, [] if start else rows.bad_rows)


def _repeated(column: pa.Array, places: NDArray[np.int64]) -> pa.Array:
    if np.asarray(pc.binary_length(column), np.int64)[places].sum() > _COLUMN_BYTES:
        raise too_large_unpacked(_COLUMN_BYTES)
    return column.take(places)


def _entries(cell: str) -> list[dict[str, Any]]:
    """A list may hold bare ids too."""
    entries = json.loads(cell) if cell.startswith("[") else []
    return [entry if isinstance(entry, dict) else {"id": entry} for entry in entries]
