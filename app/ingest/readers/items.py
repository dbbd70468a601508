"""A table of text as checked items. A blank cell says nothing, so it leaves what is stored alone."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...ids import check_description, check_id, check_tags, check_title
from ...store.db.database import Database
from ...store.items import survey
from ..columnar import empty, matches, read_distinct, trimmed
from ..columns.further import description_column, group_column, published_column, state_columns
from ..columns.passed_over import review_catalogue
from ..columns.unnamed import FIRST_GENRE_FLAG, MOVIELENS_GENRES, has_genre_flags
from ..errors import FileError, excerpts
from ..findings import Findings, Verdicts
from ..formats.cells import TYPED
from ..formats.table import Layout, Table, TextRows, WholeColumn, whole_column
from ..options import ItemOptions
from ..values.exported import from_cell, unescape
from ..values.ids import IdReader, is_exact
from ..values.nulls import is_missing, without_dump_nulls
from ..values.tags import TagReader
from ..values.titles import read_descriptions, read_titles
from ..values.visibility import is_hidden, read_flag
from .properties import PropertiesReader, json_in

_TAGS = pa.list_(pa.string())
_TEXTS = {"title": check_title, "description": check_description}


class ItemReader:
    def __init__(
        self,
        table: Table,
        layout: Layout,
        options: ItemOptions,
        findings: Findings,
        database: Database | None = None,
    ) -> None:
        self._findings = findings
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
        if (group := group_column(layout, options, findings)) is not None:
            columns["group"] = group
        self._states = state_columns(layout, findings)
        columns |= self._states
        self._properties = properties = PropertiesReader("item", layout, options, findings)
        if len(columns) == 1 < len(layout.names or ()) and not properties.columns and not options.item_column:
            raise FileError(
                f"No column is named like titles, tags or descriptions: "
                f"the file has {excerpts(layout.names or ())}. "
                "Set `title_column`, `tags_column` or `properties`, or `item_column` to create bare items."
                + (f" {findings.warnings['kind']}" if "kind" in findings.warnings else "")
            )
        if self._exported and self._typed:
            columns = {TYPED + label if label in _TEXTS else label: index for label, index in columns.items()}
        self._layout = replace(layout, columns=columns | properties.columns)
        self._table = table = properties.parsed_once(table, self._layout)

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
        # Without a store, as in a command's dry run, only the file can decide.
        elsewhere = survey.values_elsewhere(database, properties.labels, lambda: self.ids) if database else {}
        properties.find_types(table, elsewhere)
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
                "properties": self._properties.read(rows, verdicts),
                "group": self._read_group(rows, verdicts),
            }
            for name in self._states:
                columns[name] = _each(name, rows.cells[name], partial(read_flag, name), pa.bool_(), verdicts)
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
        tags = json_in(cell)
        if isinstance(tags, list) and all(isinstance(tag, str) for tag in tags):
            return check_tags(tags)
        return self._tags.read(cell) if self._tags else None

    def _read_group(self, rows: TextRows, verdicts: Verdicts) -> pa.Array:
        if (cells := rows.cells.get("group")) is None:
            return pa.nulls(len(rows.lines), pa.string())
        if self._exported:
            return _each(
                "group", unescape(cells), lambda cell: check_id(cell) if cell else None, pa.string(), verdicts
            )
        return _each("group", cells, _group_in, pa.string(), verdicts)


def _group_in(cell: str) -> str | None:
    """Many exports write 0 as the parent of an item that has none."""
    return None if is_missing(cell) or cell.strip() in ("0", "0.0") else check_id(cell.strip())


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


def _each(
    role: str, cells: pa.Array, read: Callable[[str], Any], kind: pa.DataType, verdicts: Verdicts
) -> pa.Array:
    values, rows = read_distinct(cells, read, f"The value for {role} is not valid", verdicts)
    return pa.array(values, kind).take(rows)
