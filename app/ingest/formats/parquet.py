"""A Parquet file, a batch at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..errors import FileError, excerpt
from ..limits import unpacked_limit
from ..source.unpacking import too_large_unpacked
from .cells import TYPED, cell_text, is_measure
from .table import Layout, Record, TextRows, batch_rows

# The least that a row takes as text. Runs of one value take no room at all in Parquet, even unpacked.
_ROW_BYTES = 6
# The most that one column of a batch may unpack to, since a tiny file can stand for a huge one.
_BATCH_BYTES = 64 << 20
# For texts whose size cannot be known before they are unpacked.
_SMALL_BATCH_ROWS = 2_000


class ParquetTable:
    def __init__(self, path: Path) -> None:
        self._path = path
        with _refusing_damage(), pq.ParquetFile(path) as file:
            metadata = file.metadata
            size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
            if max(size, _ROW_BYTES * metadata.num_rows) > (limit := unpacked_limit(path.stat().st_size)):
                raise too_large_unpacked(limit)
            # From the schema, since Arrow aborts the process on a column chunk's damaged metadata.
            leaves = map(file.schema.column, range(metadata.num_columns))
            self._texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
            self._row_count: int = metadata.num_rows
            self._names: list[str] = file.schema_arrow.names
        self.names = self._names or None
        self.head: list[Record] = []

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        names = {role: self._names[index] for role, index in layout.columns.items()}
        read = 0
        with _refusing_damage():
            for batch in self._batches(list(set(names.values())), batch_rows(layout)):
                batch.validate(full=True)
                lines = np.arange(read + 1, read + len(batch) + 1)
                read += len(batch)
                cells = {role: _as_text(batch.column(name), role) for role, name in names.items()}
                yield TextRows(lines, cells, read / max(self._row_count, read, 1))
        if read != self._row_count:
            raise FileError(f"The Parquet file is damaged: it has {read:,} of its {self._row_count:,} rows.")

    def _batches(self, columns: list[str], rows: int) -> Iterator[pa.RecordBatch]:
        """A text that is stored once and used often stays so, until its full size has been checked."""
        options = {
            "buffer_size": 1 << 20,
            "pre_buffer": False,
            "page_checksum_verification": True,
            # As nanoseconds, Spark's and Impala's times would wrap round outside the years 1677 to 2262.
            "coerce_int96_timestamp_unit": "us",
        }
        read = 0
        try:
            with pq.ParquetFile(self._path, read_dictionary=self._texts, **options) as file:
                for batch in file.iter_batches(rows, columns=columns, use_threads=False):
                    read += len(batch)
                    yield batch
        except OSError as error:
            # Arrow cannot keep delta-encoded texts so. Small batches bound their size in its place.
            if "Not yet implemented" not in str(error):
                raise
            with pq.ParquetFile(self._path, **options) as file:
                for batch in file.iter_batches(_SMALL_BATCH_ROWS, columns=columns, use_threads=False):
                    if read < len(batch):
                        yield batch.slice(read)
                    read = max(read - len(batch), 0)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except FileError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
        raise FileError(f"The Parquet file is damaged or cut short ({excerpt(str(error), 120)}).") from error


def _full_size(column: pa.Array) -> int:
    if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
        return _full_size(column.flatten())
    if pa.types.is_map(column.type):
        return _full_size(column.cast(_as_entries(column.type)))
    if pa.types.is_struct(column.type):
        return sum(map(_full_size, column.flatten()))
    if pa.types.is_dictionary(column.type) and not pa.types.is_primitive(column.type.value_type):
        return int(pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0)
    return int(column.nbytes)


def _as_entries(kind: pa.MapType) -> pa.DataType:
    return pa.list_(pa.struct([kind.key_field.with_name("key"), kind.item_field.with_name("value")]))


def _as_text(column: pa.Array, role: str) -> pa.Array:
    if _full_size(column) > _BATCH_BYTES:
        raise too_large_unpacked(_BATCH_BYTES)
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_map(kind):
        return pa.array(
            [cell_text(_from_map(pairs, role), role) for pairs in column.to_pylist()], pa.string()
        )
    if role.startswith(TYPED):
        if pa.types.is_floating(kind):  # By way of text, or a float32 of 4.1 would be 4.099999904632568.
            column = column.cast(pa.string()).cast(pa.float64())
        values = column.cast(pa.string()) if pa.types.is_timestamp(kind) else column
        return pa.array([cell_text(value, role) for value in values.to_pylist()], pa.string())
    if pa.types.is_timestamp(kind):
        # Dropping the zone leaves UTC, which is how a time with no zone is read.
        column = column.cast(pa.timestamp(kind.unit))
    elif pa.types.is_floating(kind) and role in ("user", "item") and kind != pa.float64():
        raise FileError(f"The {role} ids are stored as {kind}, which rounds them. Store them as text.")
    elif not (
        pa.types.is_string(kind)
        or pa.types.is_large_string(kind)
        or pa.types.is_integer(kind)
        or pa.types.is_date(kind)
        or (is_measure(role) and (pa.types.is_floating(kind) or pa.types.is_decimal(kind)))
    ):
        return pa.array([cell_text(value, role) for value in column.to_pylist()], pa.string())
    return pc.cast(column, pa.string()).fill_null("")


def _from_map(pairs: list[tuple[Any, Any]] | None, role: str) -> Any:
    """An object, or for one property the list of names and values that other formats have in its place."""
    if pairs is None:
        return None
    if role.startswith(TYPED):
        return [{"key": cell_text(key), "value": value} for key, value in pairs] or None
    return {cell_text(key): value for key, value in pairs}
