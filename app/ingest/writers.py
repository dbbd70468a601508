"""Ratings, events, items and users as files that import back unchanged. Each is yielded piece by piece."""

import io
import json
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from ..store.events.exports import EventColumns
from ..store.items.catalogue import StoredItem
from ..store.ratings.exports import RatingColumns
from ..store.user_properties import StoredUser
from ..timestamps import UNSTAMPED
from .formats.table import EXPORT_MARK
from .options import ExportFormat
from .values.exported import as_cell, escape

_TEXT, _TIME = pa.string(), pa.timestamp("us", "UTC")
_RATINGS = pa.schema({"user": _TEXT, "item": _TEXT, "rating": pa.float64(), "timestamp": _TIME})
_EVENTS = pa.schema({"user": _TEXT, "item": _TEXT, "type": _TEXT, "value": pa.float64(), "timestamp": _TIME})
# One column of JSON holds any number of properties with their types, and no spreadsheet runs it.
_ITEMS = pa.schema(
    {
        **{"item": _TEXT, "title": _TEXT, "tags": pa.list_(_TEXT), "hidden": pa.bool_()},
        **{"description": _TEXT, "properties": _TEXT, "group": _TEXT},
        **{"described": pa.bool_(), "absent": pa.bool_(), EXPORT_MARK: pa.int64()},
    }
)
_USERS = pa.schema({"user": _TEXT, "properties": _TEXT, EXPORT_MARK: pa.int64()})
_VERSION = 1


def file_of_ratings(pages: Iterable[RatingColumns], export_format: ExportFormat) -> Iterator[bytes]:
    batches = (pa.record_batch(list(page), schema=_RATINGS) for page in pages)
    return _WRITERS[export_format](batches, _RATINGS)


def file_of_events(pages: Iterable[EventColumns], export_format: ExportFormat) -> Iterator[bytes]:
    def batch(page: EventColumns) -> pa.RecordBatch:
        times = pa.array(page.timestamps, pa.int64())
        timestamps = pc.if_else(pc.equal(times, UNSTAMPED), None, times).cast(_TIME)
        return pa.record_batch([*page[:-1], timestamps], schema=_EVENTS)

    return _WRITERS[export_format](map(batch, pages), _EVENTS)


def file_of_items(pages: Iterable[list[StoredItem]], export_format: ExportFormat) -> Iterator[bytes]:
    rows = ([_row(item, export_format) for item in page] for page in pages)
    return _file_of_rows(rows, _ITEMS, export_format)


def file_of_users(pages: Iterable[list[StoredUser]], export_format: ExportFormat) -> Iterator[bytes]:
    def row(user: StoredUser) -> dict[str, object]:
        packed = (
            user.properties if export_format == "jsonl" else json.dumps(user.properties, ensure_ascii=False)
        )
        return dict(zip(_USERS.names, (user.id, packed, _VERSION), strict=True))

    return _file_of_rows((list(map(row, page)) for page in pages), _USERS, export_format)


def _file_of_rows(
    pages: Iterable[list[dict[str, object]]], schema: pa.Schema, export_format: ExportFormat
) -> Iterator[bytes]:
    if export_format == "jsonl":
        return ("".join(f"{json.dumps(row)}\n" for row in page).encode() for page in pages)
    if export_format == "csv":
        schema = pa.schema(
            field.with_type(_TEXT) if field.name == "tags" else field
            for field in schema
            if field.name != EXPORT_MARK
        )
    return _WRITERS[export_format]((pa.RecordBatch.from_pylist(page, schema) for page in pages), schema)


def _row(item: StoredItem, export_format: ExportFormat) -> dict[str, object]:
    fields = (
        item.id,
        item.title,
        item.tags,
        item.hidden,
        item.description,
        item.properties,
        item.group,
        item.described,
        item.absent,
        _VERSION,
    )
    row: dict[str, object] = dict(zip(_ITEMS.names, fields, strict=True))
    if export_format != "jsonl":
        row["properties"] = json.dumps(item.properties, ensure_ascii=False)
    if export_format == "csv":
        row["tags"] = json.dumps(item.tags, ensure_ascii=False)
        row["title"], row["description"] = as_cell(item.title), as_cell(item.description)
    return row


def _csv(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> Iterator[bytes]:
    def cells(column: pa.Array) -> pa.Array:
        return escape(column) if column.type == _TEXT else _iso(column) if column.type == _TIME else column

    names = [*schema.names, EXPORT_MARK]
    yield f"{','.join(names)}\n".encode()
    for batch in batches:
        text = io.BytesIO()
        marked = pa.record_batch([*map(cells, batch.columns), pa.repeat(_VERSION, len(batch))], names)
        pyarrow.csv.write_csv(marked, text, pyarrow.csv.WriteOptions(include_header=False))
        yield text.getvalue()


def _json_lines(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> Iterator[bytes]:
    def values(column: pa.Array) -> pa.Array:
        if column.type == _TIME:
            return pc.binary_join_element_wise('"', _iso(column), '"', "").fill_null("null")
        if column.type != _TEXT:
            return column.cast(_TEXT)
        # Some readers end a line at U+2028, so what is not ASCII is escaped.
        encoded = pc.dictionary_encode(column)
        return pa.array(map(json.dumps, encoded.dictionary.to_pylist()), _TEXT).take(encoded.indices)

    keys = [f'{"," if place else "{"}"{name}":' for place, name in enumerate(schema.names)]
    for batch in batches:
        parts = [
            part for key, column in zip(keys, batch.columns, strict=True) for part in (key, values(column))
        ]
        yield "".join(pc.binary_join_element_wise(*parts, "}\n", "").to_pylist()).encode()


def _parquet(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> Iterator[bytes]:
    file = io.BytesIO()

    def drain() -> bytes:
        piece = file.getvalue()
        file.seek(0)
        file.truncate()
        return piece

    # The writer counts its own offsets, so the buffer can be emptied under it.
    with pq.ParquetWriter(file, schema, write_page_checksum=True) as writer:
        for batch in batches:
            writer.write_batch(batch)
            yield drain()
    yield drain()


def _iso(timestamps: pa.Array) -> pa.Array:
    texts = pc.replace_substring(timestamps.cast(pa.timestamp("us")).cast(pa.string()), " ", "T")
    return pc.binary_join_element_wise(pc.replace_substring(texts, ".000000", ""), "Z", "")


_WRITERS = {"csv": _csv, "jsonl": _json_lines, "parquet": _parquet}
