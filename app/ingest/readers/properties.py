"""The columns of a table that hold properties, of items or of users."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...errors import InvalidInputError
from ...limits import MAX_PROPERTIES
from ...properties import PropertyValue, check_properties, check_property_name
from ..columnar import read_distinct
from ..columns.further import property_columns, property_types
from ..columns.kinds import words_of
from ..errors import FileError, excerpt
from ..findings import Findings, Verdicts
from ..formats.cells import TYPED
from ..formats.replayed import ReplayedTable
from ..formats.table import Layout, Table, TextRows
from ..options import PropertyOptions
from ..values.ids import is_exact
from ..values.lists import as_pairs
from ..values.nulls import without_dump_nulls
from ..values.properties import PropertyColumn, PropertyReader

# Of one column, judged at once. More takes fewer calls, and more memory.
_SURVEYED_BYTES = 1 << 18
_PACKED = "properties"
"""A column of this name holds all of a row's properties, as a JSON object."""


class PropertiesReader:
    def __init__(self, holder: str, layout: Layout, options: PropertyOptions, findings: Findings) -> None:
        self._holder, self._layout, self._options, self._findings = holder, layout, options, findings
        self._typed = findings.detected.format in ("json", "jsonl", "parquet")
        self._indices = property_columns(layout, options, findings)
        self.columns = {_PACKED: self._indices.pop(_PACKED)} if _PACKED in self._indices else {}
        """By label, for the layout that the rows are read with."""
        self.labels = {name: f"{TYPED * self._typed}property {_checked_name(name)}" for name in self._indices}
        self.columns |= {self.labels[name]: at for name, at in self._indices.items()}
        self._readers: dict[str, PropertyReader] = {}

    def parsed_once(self, table: Table, layout: Layout) -> Table:
        """Finding the types takes a pass of its own, which only delimited text and Parquet make cheap."""
        is_cheap = self._findings.detected.format in ("delimited", "parquet")
        return table if is_cheap or not self.labels else ReplayedTable(table, layout)

    def find_types(self, table: Table, elsewhere: Mapping[str, Sequence[PropertyValue]]) -> None:
        """`elsewhere` has some stored values of each property, whose type the file's should keep."""
        options, findings = self._options, self._findings
        types = property_types(self._layout, options, self._indices)
        for name, label in self.labels.items():
            column = PropertyColumn(
                name,
                words_of(name),
                findings.reference(self._indices[name]),
                partial(self._whole_column, table, label),
                self._typed,
                types.get(name),
                elsewhere.get(name, ()),
            )
            self._readers[label] = PropertyReader(column, options.decimal, options.date_format, findings)
        if self._readers:
            self._survey(table)

    def _survey(self, table: Table) -> None:
        """One pass serves all the columns."""
        held: dict[str, list[pa.Array]] = {label: [] for label in self._readers}
        for _, cells in self._cells(table, list(held)):
            for label, batches in held.items():
                batches.append(cells[label])
                if sum(batch.nbytes for batch in batches) > _SURVEYED_BYTES:
                    self._readers[label].survey(batches)
                    batches.clear()
        for label, batches in held.items():
            if batches:
                self._readers[label].survey(batches)

    def _cells(
        self, table: Table, labels: list[str]
    ) -> Iterator[tuple[NDArray[np.int64], dict[str, pa.Array]]]:
        exact = is_exact(self._layout, self._options.verbatim, self._findings)
        for rows in table.rows(
            replace(self._layout, columns={label: self.columns[label] for label in labels})
        ):
            yield (
                rows.lines,
                {
                    label: rows.cells[label] if exact else without_dump_nulls(rows.cells[label])
                    for label in labels
                },
            )

    def _whole_column(self, table: Table, label: str) -> Iterator[tuple[NDArray[np.int64], pa.Array]]:
        return ((lines, cells[label]) for lines, cells in self._cells(table, [label]))

    def read(self, rows: TextRows, verdicts: Verdicts) -> pa.Array:
        """Each row's as JSON, or null."""
        if not self.columns:
            return pa.nulls(len(rows.lines), pa.string())
        packed, places = read_distinct(
            rows.cells.get(_PACKED, pa.repeat("", len(rows.lines))),
            _parse_properties,
            "The properties are not valid",
            verdicts,
        )
        found = [dict(packed[place] or ()) for place in places.tolist()]
        for label, reader in self._readers.items():
            for properties, values in zip(found, reader.read(rows.cells[label], verdicts), strict=True):
                properties |= values
        verdicts.refuse(
            np.array([len(properties) > MAX_PROPERTIES for properties in found], bool),
            f"The {self._holder} has too many properties",
            lambda row: (
                f"it has {len(found[row])} properties, over the limit of {MAX_PROPERTIES} "
                "(name those to keep in `properties`)"
            ),
        )
        return pa.array([json.dumps(properties) if properties else None for properties in found], pa.string())


def json_in(cell: str) -> Any:
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        return None


def _checked_name(name: str) -> str:
    try:
        return check_property_name(name)
    except InvalidInputError as error:
        raise FileError(f"The column {excerpt(name)} cannot be a property: {error.detail}.") from None


def _parse_properties(cell: str) -> dict[str, Any]:
    if not cell.strip():
        return {}
    properties = json_in(cell)
    properties = as_pairs(properties) or properties
    return dict(check_properties(properties if isinstance(properties, dict) else {_PACKED: cell}))
