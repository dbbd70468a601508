"""A model's arrays, as an .npz in chunks. Each chunk is its own short transaction."""

import hashlib
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, delete, insert, select

from rankfill._app.store import tables
from rankfill._app.store.database import Database

CHUNK_BYTES = 4 * 2**20
_chunks = tables.model_chunks.c


def write_archive(database: Database, name: str, arrays: Mapping[str, NDArray[Any]]) -> str:
    """Returns the checksum. Nothing refers to the chunks until a model's row does."""
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **arrays)
    content = file.getbuffer()
    for position, start in enumerate(range(0, len(content), CHUNK_BYTES)):
        chunk = {"archive": name, "position": position, "data": bytes(content[start : start + CHUNK_BYTES])}
        with database.writing() as connection:
            connection.execute(insert(tables.model_chunks), chunk)
    return _checksum(content)


def read_archive(connection: Connection, name: str, checksum: str) -> dict[str, NDArray[Any]] | None:
    """The arrays, or None if the chunks are not what was written."""
    file = io.BytesIO()
    positions = select(_chunks.position).where(_chunks.archive == name).order_by(_chunks.position)
    for position in connection.scalars(positions).all():
        chunk = select(_chunks.data).where(_chunks.archive == name, _chunks.position == position)
        file.write(connection.execute(chunk).scalar_one())
    if _checksum(file.getbuffer()) != checksum:
        return None
    file.seek(0)
    with np.load(file, allow_pickle=False) as archive:
        return dict(archive)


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


def _checksum(content: memoryview) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()}"
