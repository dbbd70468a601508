"""A model's arrays, as an .npz in chunks. Each chunk is its own short transaction."""

import hashlib
import io
import mmap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from numpy.typing import NDArray
from sqlalchemy import Connection, delete, insert, select

from ..db import tables
from ..db.database import Database
from ..db.sql import read_bytes
from . import npz
from .shared_files import map_shared

# A larger chunk takes fewer statements, and makes other writers wait longer.
CHUNK_BYTES = 4 * 2**20
_chunks = tables.model_chunks.c


def write_archive(database: Database, name: str, arrays: Mapping[str, NDArray[Any]]) -> str:
    """Returns the checksum. Nothing refers to the chunks until a model's row does."""
    content = npz.pack(arrays)
    for position, start in enumerate(range(0, len(content), CHUNK_BYTES)):
        chunk = {"archive": name, "position": position, "data": bytes(content[start : start + CHUNK_BYTES])}
        with database.writing() as connection:
            connection.execute(insert(tables.model_chunks), chunk)
    return _checksum([content])


def read_archive(
    connection: Connection, name: str, checksum: str, *, shared: bool = False
) -> dict[str, NDArray[Any]] | None:
    """The arrays, or None if the chunks are not what was written.

    If `shared`, they are mapped from a file that other processes map too, where there can be one.
    """

    def is_sound(content: mmap.mmap | bytes) -> bool:
        return _checksum([content]) == checksum

    file_name = f"{hashlib.sha256(f'{name} {checksum}'.encode()).hexdigest()}.npz"
    if shared and (mapped := map_shared(file_name, _read_chunks(connection, name), is_sound)):
        return npz.unpack(mapped)
    file = io.BytesIO()
    file.writelines(_read_chunks(connection, name))
    return npz.unpack(content) if is_sound(content := file.getvalue()) else None


def checksum_of(connection: Connection, name: str) -> str:
    """Of the chunks as they are now."""
    return _checksum(_read_chunks(connection, name))


def sweep_archives(database: Database) -> None:
    """Delete the chunks of pruned models, and those that a lost or cancelled job left behind."""
    stray = select(_chunks.archive, _chunks.position).where(
        _chunks.archive.not_in(select(tables.models.c.archive)),
        _chunks.archive.not_in(select(tables.jobs.c.lease).where(tables.jobs.c.lease.is_not(None))),
    )
    with database.reading() as connection:
        chunks = connection.execute(stray).all()
    for name, position in chunks:
        with database.writing() as connection:
            connection.execute(
                delete(tables.model_chunks).where(_chunks.archive == name, _chunks.position == position)
            )


def _read_chunks(connection: Connection, name: str) -> Iterator[bytes]:
    positions = select(_chunks.position).where(_chunks.archive == name).order_by(_chunks.position)
    for position in connection.scalars(positions).all():
        chunk = select(_chunks.data).where(_chunks.archive == name, _chunks.position == position)
        yield read_bytes(connection, chunk) or b""


def _checksum(pieces: Iterable[memoryview | mmap.mmap | bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return f"sha256:{digest.hexdigest()}"
