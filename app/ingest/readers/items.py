"""A table of text as checked items. A blank cell says nothing, so it leaves what is stored alone."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import InvalidInputError
from ..columns.unnamed import FIRST_GENRE_FLAG, MOVIELENS_GENRES, has_genre_flags
from ..errors import shown
from ..findings import Findings, Verdicts
from ..formats.table import Layout, Table, TextRows, WholeColumn, whole_column
from ..options import ItemOptions
from ..values.columnar import distinct, matches
from ..values.ids import IdReader, is_exact
from ..values.nulls import without_dump_nulls
from ..values.tags import TagReader
from ..values.titles import read_titles

_TAGS = pa.list_(pa.string())
_YES = ["true", "t", "yes", "y", "1", "1.0", "x", "on", "hidden", "wahr", "ja", "vrai", "oui", "verdadero"]
_NO = ["false", "f", "no", "n", "0", "0.0", "off", "visible", "falsch", "nein", "faux", "non", "falso"]
_BOOLEANS = {"": None} | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


class ItemReader:
    def __init__(self, table: Table, layout: Layout, options: ItemOptions, findings: Findings) -> None:
        self._genres: dict[str, int] = {}
        if layout.names is None and options.tags_column is None and has_genre_flags(table.head, layout.width):
            self._genres = {
                genre: index for index, genre in enumerate(MOVIELENS_GENRES, FIRST_GENRE_FLAG) if genre
            }
            for index in self._genres.values():
                findings.detected.columns[index].role = "tags"
        self._table, self._findings = table, findings
        self._layout = replace(layout, columns=layout.columns | self._genres)
        self._ids = IdReader("item", layout, options.verbatim, whole_column(table, layout, "item"), findings)
        self._exact = is_exact(layout, options.verbatim, findings)
        self._tags = None
        if "tags" in layout.columns:
            self._tags = TagReader(options.tag_separator, self._whole_column("tags"), findings)

    def batches(self) -> Iterator[tuple[pa.RecordBatch, float]]:
        """The valid rows as item, title, tags and hidden; and the share of the file read."""
        for rows in self._table.rows(self._layout):
            verdicts = Verdicts(rows.lines)
            rows.cells |= {
                label: self._known(cells) for label, cells in rows.cells.items() if label != "item"
            }
            blank = pa.repeat("", len(rows.lines))
            columns = {
                "item": self._ids.read(rows, verdicts),
                "title": read_titles(rows.cells.get("title", blank), verdicts),
                "tags": self._read_tags(rows, verdicts),
                "hidden": _each(rows.cells.get("hidden", blank), _boolean, pa.bool_(), verdicts),
            }
            self._findings.reject(rows.bad_rows, rows.unlisted_bad_rows, verdicts)
            yield pa.record_batch(columns).filter(verdicts.good), rows.done

    def _known(self, cells: pa.Array) -> pa.Array:
        return cells if self._exact else without_dump_nulls(cells)

    def _whole_column(self, label: str) -> WholeColumn:
        column = whole_column(self._table, self._layout, label)
        return lambda: ((lines, self._known(cells)) for lines, cells in column())

    def _read_tags(self, rows: TextRows, verdicts: Verdicts) -> pa.Array:
        if self._tags:
            return _each(rows.cells["tags"], self._tags.read, _TAGS, verdicts)
        if not self._genres:
            return pa.nulls(len(rows.lines), _TAGS)
        genres = np.array(list(self._genres))
        flagged = np.column_stack([matches(rows.cells[genre], "1") for genre in self._genres])
        return pa.array([genres[row].tolist() for row in flagged], _TAGS)


def _each(cells: pa.Array, read: Callable[[str], Any], kind: pa.DataType, verdicts: Verdicts) -> pa.Array:
    """Reads each distinct cell once, and refuses the rows of those that `read` does."""
    texts, rows = distinct(cells)
    values, faults = [], {}
    for index, text in enumerate(texts.to_pylist()):
        try:
            values.append(read(text))
        except InvalidInputError as error:
            values.append(None)
            faults[index] = error.detail
    verdicts.refuse(np.isin(rows, list(faults)), lambda row: faults[rows[row]])
    return pa.array(values, kind).take(rows)


def _boolean(cell: str) -> bool | None:
    if (word := cell.strip().lower()) not in _BOOLEANS:
        raise InvalidInputError(f"hidden is {shown(cell)}, which is neither true nor false")
    return _BOOLEANS[word]
