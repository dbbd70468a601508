"""A table of text as checked items. A blank cell says nothing, so it leaves what is stored alone."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import InvalidInputError
from ...ids import check_description, check_tags, check_title
from ...limits import MAX_PROPERTIES
from ...properties import check_properties, check_property_name
from ..columnar import matches, read_distinct
from ..columns.further import description_column, property_columns
from ..columns.unnamed import FIRST_GENRE_FLAG, MOVIELENS_GENRES, has_genre_flags
from ..errors import FileError, excerpt, excerpts
from ..findings import Findings, Verdicts
from ..formats.cells import TYPED
from ..formats.table import Layout, Table, TextRows, WholeColumn, whole_column
from ..options import ItemOptions
from ..values.exported import from_cell, unescape
from ..values.ids import IdReader, is_exact
from ..values.nulls import without_dump_nulls
from ..values.properties import PropertyReader
from ..values.tags import TagReader
from ..values.titles import read_descriptions, read_titles

_TAGS = pa.list_(pa.string())
_YES = ["true", "t", "yes", "y", "1", "1.0", "x", "on", "hidden", "wahr", "ja", "vrai", "oui", "verdadero"]
_NO = ["false", "f", "no", "n", "0", "0.0", "off", "visible", "falsch", "nein", "faux", "non", "falso"]
_BOOLEANS = {"": None} | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_TEXTS = {"title": check_title, "description": check_description}
_PACKED = "properties"
"""A column of this name holds all of an item's properties, as a JSON object."""


class ItemReader:
    def __init__(self, table: Table, layout: Layout, options: ItemOptions, findings: Findings) -> None:
        self._table, self._findings = table, findings
        self._exact = is_exact(layout, options.verbatim, findings)
        self._exported = layout.site == "rankfill"
        self._typed = findings.detected.format in ("json", "jsonl", "parquet")
        self._genres = _genre_flags(table, layout, options, findings)
        columns = layout.columns | self._genres
        if (description := description_column(layout, options, findings)) is not None:
            columns["description"] = description
        properties = property_columns(layout, options, findings)
        if len(columns) == 1 < len(layout.names or ()) and not properties and not options.item_column:
            raise FileError(
                f"No column is named like titles, tags or descriptions: "
                f"the file has {excerpts(layout.names or ())}. "
                "Set `title_column`, `tags_column` or `properties`, or `item_column` to create bare items."
                + (f" {findings.warnings['kind']}" if "kind" in findings.warnings else "")
            )
        if _PACKED in properties:
            columns[_PACKED] = properties.pop(_PACKED)
        if self._exported and self._typed:
            columns = {TYPED + label if label in _TEXTS else label: index for label, index in columns.items()}
        labels = {name: f"{TYPED * self._typed}property {_property_name(name)}" for name in properties}
        self._layout = replace(
            layout, columns=columns | {labels[name]: at for name, at in properties.items()}
        )

        self._ids = IdReader("item", layout, options.verbatim, whole_column(table, layout, "item"), findings)
        self._tags = None
        if "tags" in columns:
            self._tags = TagReader(options.tag_separator, self._whole_column("tags"), findings)
        self._properties = {
            name: (
                label,
                PropertyReader(name, self._typed, options.decimal, self._whole_column(label), findings),
            )
            for name, label in labels.items()
        }

    def batches(self) -> Iterator[tuple[pa.RecordBatch, float]]:
        """The valid rows, with each item's properties as JSON; and the share of the file read."""
        for rows in self._table.rows(self._layout):
            verdicts = Verdicts(rows.lines)
            rows.cells |= {
                label: self._without_nulls(cells) for label, cells in rows.cells.items() if label != "item"
            }
            blank = pa.repeat("", len(rows.lines))
            columns = {
                "item": self._ids.read(rows, verdicts),
                "title": self._read_text("title", rows, verdicts),
                "tags": self._read_tags(rows, verdicts),
                "hidden": _each("hidden", rows.cells.get("hidden", blank), _boolean, pa.bool_(), verdicts),
                "description": self._read_text("description", rows, verdicts),
                "properties": self._read_properties(rows, verdicts),
            }
            self._findings.reject(rows.bad_rows, rows.unlisted_bad_rows, verdicts)
            yield pa.record_batch(columns).filter(verdicts.good), rows.done

    def _without_nulls(self, cells: pa.Array) -> pa.Array:
        return cells if self._exact else without_dump_nulls(cells)

    def _whole_column(self, label: str) -> WholeColumn:
        column = whole_column(self._table, self._layout, label)
        return lambda: ((lines, self._without_nulls(cells)) for lines, cells in column())

    def _read_text(self, role: str, rows: TextRows, verdicts: Verdicts) -> pa.Array:
        cells = rows.cells.get(role, rows.cells.get(TYPED + role))
        if cells is None:
            return pa.nulls(len(rows.lines), pa.string())
        if self._exported:
            check = _TEXTS[role]
            return _each(
                role,
                unescape(cells),
                lambda cell: (text := from_cell(cell)) and check(text),
                pa.string(),
                verdicts,
            )
        return (
            read_titles(cells, verdicts)
            if role == "title"
            else read_descriptions(cells, rows.lines, self._findings)
        )

    def _read_tags(self, rows: TextRows, verdicts: Verdicts) -> pa.Array:
        if self._tags:
            return _each(
                "tags",
                rows.cells["tags"],
                self._exported_tags if self._exported else self._tags.read,
                _TAGS,
                verdicts,
            )
        if not self._genres:
            return pa.nulls(len(rows.lines), _TAGS)
        genres = np.array(list(self._genres))
        flagged = np.column_stack([matches(rows.cells[genre], "1") for genre in self._genres])
        return pa.array([genres[row].tolist() for row in flagged], _TAGS)

    def _exported_tags(self, cell: str) -> tuple[str, ...] | None:
        tags = _json(cell)
        if isinstance(tags, list) and all(isinstance(tag, str) for tag in tags):
            return check_tags(tags)
        return self._tags.read(cell) if self._tags else None

    def _read_properties(self, rows: TextRows, verdicts: Verdicts) -> pa.Array:
        if not self._properties and _PACKED not in rows.cells:
            return pa.nulls(len(rows.lines), pa.string())
        packed, places = read_distinct(
            rows.cells.get(_PACKED, pa.repeat("", len(rows.lines))),
            _parse_properties,
            "The properties are not valid",
            verdicts,
        )
        items = [dict(packed[place] or ()) for place in places.tolist()]
        for name, (label, reader) in self._properties.items():
            for item, value in zip(items, reader.read(rows.cells[label], verdicts), strict=True):
                if value is not None:
                    item[name] = value
        verdicts.refuse(
            np.array([len(item) > MAX_PROPERTIES for item in items], bool),
            "The item has too many properties",
            lambda row: (
                f"it has {len(items[row])} properties, over the limit of {MAX_PROPERTIES} "
                "(name those to keep in `properties`)"
            ),
        )
        return pa.array([json.dumps(item) if item else None for item in items], pa.string())


def _genre_flags(table: Table, layout: Layout, options: ItemOptions, findings: Findings) -> dict[str, int]:
    if layout.names or options.tags_column or not has_genre_flags(table.head, layout.width):
        return {}
    genres = {genre: index for index, genre in enumerate(MOVIELENS_GENRES, FIRST_GENRE_FLAG) if genre}
    for index in genres.values():
        findings.detected.columns[index].role = "tags"
    return genres


def _property_name(name: str) -> str:
    try:
        return check_property_name(name)
    except InvalidInputError as error:
        raise FileError(f"The column {excerpt(name)} cannot be a property: {error.detail}.") from None


def _each(
    role: str, cells: pa.Array, read: Callable[[str], Any], kind: pa.DataType, verdicts: Verdicts
) -> pa.Array:
    values, rows = read_distinct(cells, read, f"The value for {role} is not valid", verdicts)
    return pa.array(values, kind).take(rows)


def _json(cell: str) -> Any:
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        return None


def _parse_properties(cell: str) -> dict[str, Any]:
    if not cell.strip():
        return {}
    properties = _json(cell)
    return dict(check_properties(properties if isinstance(properties, dict) else {_PACKED: cell}))


def _boolean(cell: str) -> bool | None:
    if (word := cell.strip().lower()) not in _BOOLEANS:
        raise InvalidInputError(f"hidden is {excerpt(cell)}, which is neither true nor false")
    return _BOOLEANS[word]
