"""A table of text as checked items. A blank cell says nothing, so it leaves what is stored alone."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InvalidInputError
from ...ids import check_description, check_tags, check_title
from ...limits import MAX_PROPERTIES
from ...properties import check_properties, check_property_name
from ...store.db.database import Database
from ...store.items import survey
from ..columnar import empty, matches, read_distinct, trimmed
from ..columns.further import description_column, property_columns, property_types, published_column
from ..columns.kinds import words_of
from ..columns.passed_over import review_catalogue
from ..columns.unnamed import FIRST_GENRE_FLAG, MOVIELENS_GENRES, has_genre_flags
from ..errors import FileError, excerpt, excerpts
from ..findings import Findings, Verdicts
from ..formats.cells import TYPED
from ..formats.table import Layout, Table, TextRows, WholeColumn, whole_column
from ..options import ItemOptions
from ..values.exported import from_cell, unescape
from ..values.ids import IdReader, is_exact
from ..values.lists import as_pairs
from ..values.nulls import without_dump_nulls
from ..values.properties import PropertyColumn, PropertyReader
from ..values.tags import TagReader
from ..values.titles import read_descriptions, read_titles
from ..values.visibility import is_hidden

_TAGS = pa.list_(pa.string())
_TEXTS = {"title": check_title, "description": check_description}
_PACKED = "properties"
"""A column of this name holds all of an item's properties, as a JSON object."""


class ItemReader:
    def __init__(
        self,
        table: Table,
        layout: Layout,
        options: ItemOptions,
        findings: Findings,
        database: Database | None = None,
    ) -> None:
        self._table, self._findings = table, findings
        self.has_unknown_ids = False
        """Whether finding the `ids` met a row whose own could not be read."""
        self._exact = is_exact(layout, options.verbatim, findings)
        self._exported = layout.site == "rankfill"
        self._typed = findings.detected.format in ("json", "jsonl", "parquet")
        self._genres = _genre_flags(table, layout, options, findings)
        columns = layout.columns | self._genres
        if (description := description_column(layout, options, findings)) is not None:
            columns["description"] = description
        if (published := published_column(layout, options, findings)) is not None:
            columns["published"] = published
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

        self._ids = IdReader(
            "item",
            layout,
            options.verbatim,
            whole_column(table, layout, "item"),
            findings,
            options.drop_tracking,
        )
        self._tags = None
        if "tags" in columns:
            self._tags = TagReader(options.tag_separator, self._whole_column("tags"), findings)
        types = property_types(layout, options, properties)
        # Without a store, as in a command's dry run, only the file can decide.
        elsewhere = survey.values_elsewhere(database, labels, lambda: self.ids) if database else {}
        self._properties = {}
        for name, label in labels.items():
            column = PropertyColumn(
                name,
                words_of(name),
                findings.reference(properties[name]),
                self._whole_column(label),
                self._typed,
                types.get(name),
                elsewhere.get(name, ()),
            )
            self._properties[label] = PropertyReader(column, options.decimal, options.date_format, findings)
        review_catalogue(table, layout, options, findings)

    @cached_property
    def ids(self) -> set[str]:
        """Those of all the rows that have one, bad rows included."""
        ids: set[str] = set()
        for rows in self._table.rows(replace(self._layout, columns={"item": self._layout.columns["item"]})):
            verdicts = Verdicts(rows.lines)
            ids.update(self._ids.read(rows, verdicts).filter(verdicts.good).to_pylist())
            unknown = ~verdicts.good & ~empty(trimmed(rows.cells["item"]))
            self.has_unknown_ids |= bool(rows.bad_rows or unknown.any())
        return ids

    def batches(self) -> Iterator[tuple[pa.RecordBatch, float]]:
        """The valid rows, with each item's properties as JSON; and the share of the file read."""
        for rows in self._table.rows(self._layout):
            verdicts = Verdicts(rows.lines)
            rows.cells |= {
                label: self._without_nulls(cells) for label, cells in rows.cells.items() if label != "item"
            }
            columns = {
                "item": self._ids.read(rows, verdicts),
                "title": self._read_text("title", rows, verdicts),
                "tags": self._read_tags(rows, verdicts),
                "hidden": _read_hidden(rows, verdicts),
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
        for label, reader in self._properties.items():
            for item, values in zip(items, reader.read(rows.cells[label], verdicts), strict=True):
                item |= values
        verdicts.refuse(
            np.array([len(item) > MAX_PROPERTIES for item in items], bool),
            "The item has too many properties",
            lambda row: (
                f"it has {len(items[row])} properties, over the limit of {MAX_PROPERTIES} "
                "(name those to keep in `properties`)"
            ),
        )
        return pa.array([json.dumps(item) if item else None for item in items], pa.string())


def _read_hidden(rows: TextRows, verdicts: Verdicts) -> pa.Array:
    """Where both columns speak, either can hide."""
    hidden = pa.nulls(len(rows.lines), pa.bool_())
    for role in ("hidden", "published"):
        if role in rows.cells:
            said = _each(role, rows.cells[role], partial(is_hidden, role), pa.bool_(), verdicts)
            hidden = pc.coalesce(pc.or_kleene(hidden, said), hidden, said)
    return hidden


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
    properties = as_pairs(properties) or properties
    return dict(check_properties(properties if isinstance(properties, dict) else {_PACKED: cell}))
