"""Ratings as files that import back unchanged. Each writer yields the file piece by piece."""

import io
import json
from collections.abc import Callable, Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from ..store.ratings.exports import RatingColumns
from .columns.sites import EXPORT_MARK
from .options import ExportFormat
from .values.ids import escaped

_SCHEMA = pa.schema(
    {"user": pa.string(), "item": pa.string(), "rating": pa.float64(), "timestamp": pa.timestamp("us", "UTC")}
)
_CSV_VERSION = 1


def file_of_ratings(pages: Iterable[RatingColumns], export_format: ExportFormat) -> Iterator[bytes]:
    return _WRITERS[export_format](pa.record_batch(list(page), schema=_SCHEMA) for page in pages)


def _csv(batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    names = [*_SCHEMA.names, EXPORT_MARK]
    yield f"{','.join(names)}\n".encode()
    for batch in batches:
        columns = [escaped(batch["user"]), escaped(batch["item"]), batch["rating"], _iso(batch["timestamp"])]
        text = io.BytesIO()
        marked = pa.record_batch([*columns, pa.repeat(_CSV_VERSION, len(batch))], names)
        pyarrow.csv.write_csv(marked, text, pyarrow.csv.WriteOptions(include_header=False))
        yield text.getvalue()


def _json_lines(batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    def quoted(ids: pa.Array) -> pa.Array:
        # Some readers end a line at U+2028, so what is not ASCII is escaped.
        encoded = pc.dictionary_encode(ids)
        return pa.array(map(json.dumps, encoded.dictionary.to_pylist()), pa.string()).take(encoded.indices)

    for batch in batches:
        lines = pc.binary_join_element_wise(
            *('{"user":', quoted(batch["user"]), ',"item":', quoted(batch["item"])),
            *(
                ',"rating":',
                batch["rating"].cast(pa.string()),
                ',"timestamp":"',
                _iso(batch["timestamp"]),
                '"}\n',
            ),
            "",
        )
        yield "".join(lines.to_pylist()).encode()


def _parquet(batches: Iterable[pa.RecordBatch]) -> Iterator[bytes]:
    file = io.BytesIO()

    def drain() -> bytes:
        piece = file.getvalue()
        file.seek(0)
        file.truncate()
        return piece

    # The writer counts its own offsets, so the buffer can be emptied under it.
    with pq.ParquetWriter(file, _SCHEMA) as writer:
        for batch in batches:
            writer.write_batch(batch)
            yield drain()
    yield drain()


def _iso(timestamps: pa.Array) -> pa.Array:
    texts = pc.replace_substring(timestamps.cast(pa.timestamp("us")).cast(pa.string()), " ", "T")
    return pc.binary_join_element_wise(pc.replace_substring(texts, ".000000", ""), "Z", "")


_WRITERS: dict[ExportFormat, Callable[[Iterable[pa.RecordBatch]], Iterator[bytes]]] = {
    "csv": _csv,
    "jsonl": _json_lines,
    "parquet": _parquet,
}
