"""Regroups any number of rows by one id, in bounded memory.

With all of a user's rows side by side, a repeated pair meets itself in one chunk, which makes the count of
superseded rows exact, and the store appends to its index where it would otherwise write all over it.
"""

import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa

from ..columnar import distinct

# Past this, rows go to a temporary file. More memory would spare larger imports the disk.
MEMORY_BYTES = 12 << 20
# A bucket is read back whole, so more of them take less memory, and make smaller writes.
_BUCKETS = 512


class Spool:
    def __init__(self, key: str, file: IO[bytes]) -> None:
        """What outgrows memory goes to `file`, into buckets by a hash of the column `key`."""
        self.rows = 0
        self._key, self._file = key, file
        self._held: list[pa.RecordBatch] = []
        self._held_bytes = 0
        self._schema: pa.Schema | None = None
        self._buckets: list[list[tuple[int, int]]] = [[] for _ in range(_BUCKETS)]

    def add(self, batch: pa.RecordBatch) -> None:
        if len(batch):
            self._held.append(batch)
            self._held_bytes += batch.nbytes
            self.rows += len(batch)
        if self._held_bytes > MEMORY_BYTES:
            self._spill()

    def groups(self) -> Iterator[pa.RecordBatch]:
        """All the rows. Those that share a key come in one batch, in the order that they were added."""
        if self._schema is not None:
            self._spill()
            for bucket in self._buckets:
                for offset, size in bucket:
                    self._file.seek(offset)
                    self._held.append(
                        pa.ipc.read_record_batch(pa.py_buffer(self._file.read(size)), self._schema)
                    )
                    self._held_bytes += size
                if self._held_bytes > MEMORY_BYTES:
                    yield self._take_held()
        if self._held:
            yield self._take_held()

    def _take_held(self) -> pa.RecordBatch:
        batches, self._held, self._held_bytes = self._held, [], 0
        return pa.concat_batches(batches)

    def _spill(self) -> None:
        if not self._held:
            return
        batch = self._take_held()
        self._schema = batch.schema
        keys, rows = distinct(batch[self._key])
        hashes = np.fromiter(map(zlib.crc32, keys.cast(pa.binary()).to_pylist()), np.uint32, len(keys))
        buckets = (hashes % _BUCKETS).astype(np.uint16)[rows]
        batch = batch.take(np.argsort(buckets, kind="stable"))
        start = 0
        for bucket, count in zip(self._buckets, np.bincount(buckets).tolist(), strict=False):
            if count:
                bucket.append((self._file.tell(), self._file.write(batch.slice(start, count).serialize())))
                start += count
