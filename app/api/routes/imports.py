"""Importing files. The reader is loaded on first use, so that a server does not wait for it to start."""

import threading
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, TypeVar

from fastapi import Query, Request
from starlette.concurrency import run_in_threadpool

from ...errors import BusyError, ConflictError
from ...ingest.errors import needing_scratch_space
from ...ingest.options import EventOptions, ItemOptions, RatingOptions, UserOptions
from ...ingest.report import EventImport, ItemImport, RatingImport, UserImport
from ..context import CurrentContext
from ..handling.declarations import writes
from ..handling.problems import responses
from ..handling.routing import new_router
from ..handling.uploads import receive_file

Report = TypeVar("Report")

router = new_router("files")

# In one server process. Each import that runs takes memory, and each that waits takes disk and a thread.
MAX_IMPORTS = 12
_admitted = threading.BoundedSemaphore(MAX_IMPORTS)
_running = threading.BoundedSemaphore(2)

_FILE = {"type": "string", "format": "binary"}
_TAKES_A_FILE = {
    "requestBody": {
        "required": True,
        "description": "Delimited text, JSON, JSON Lines, XML, Parquet or xlsx; plain, packed or in a zip.",
        "content": {
            "application/octet-stream": {"schema": _FILE},
            "multipart/form-data": {
                "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
            },
        },
    }
}
_ERRORS = responses(BusyError, ConflictError)


@router.post("/v1/ratings/import", openapi_extra=_TAKES_A_FILE, responses=_ERRORS)
@writes
async def import_ratings(
    request: Request, options: Annotated[RatingOptions, Query()], context: CurrentContext
) -> RatingImport:
    """Import a ratings file, all or nothing. What the options leave out is detected from the content."""

    def read(path: Path) -> RatingImport:
        from ...ingest import importing

        return importing.import_ratings(context.database, path, options, context.settings.rating_range)

    return await _with_file(request, read)


@router.post("/v1/events/import", openapi_extra=_TAKES_A_FILE, responses=_ERRORS)
@writes
async def import_events(
    request: Request, options: Annotated[EventOptions, Query()], context: CurrentContext
) -> EventImport:
    """Import a log of views, plays or orders, all or nothing. Importing it again changes nothing."""

    def read(path: Path) -> EventImport:
        from ...ingest import importing

        return importing.import_events(
            context.database, path, options, event_days=context.settings.event_days
        )

    return await _with_file(request, read)


@router.post("/v1/items/import", openapi_extra=_TAKES_A_FILE, responses=_ERRORS)
@writes
async def import_items(
    request: Request, options: Annotated[ItemOptions, Query()], context: CurrentContext
) -> ItemImport:
    """Import a catalogue. A missing column or a blank cell leaves what is stored as it is."""

    def read(path: Path) -> ItemImport:
        from ...ingest import importing

        return importing.import_items(context.database, path, options)

    return await _with_file(request, read)


@router.post("/v1/users/import", openapi_extra=_TAKES_A_FILE, responses=_ERRORS)
@writes
async def import_users(
    request: Request, options: Annotated[UserOptions, Query()], context: CurrentContext
) -> UserImport:
    """Import users' properties: every column but the ids, unless `properties` names some."""

    def read(path: Path) -> UserImport:
        from ...ingest import importing

        return importing.import_users(context.database, path, options)

    return await _with_file(request, read)


async def _with_file(request: Request, read: Callable[[Path], Report]) -> Report:
    def in_turn(path: Path) -> Report:
        with _running:
            return read(path)

    if not _admitted.acquire(blocking=False):
        raise BusyError(f"{MAX_IMPORTS} imports are under way already. Try again when one has ended.")
    try:
        with needing_scratch_space(), TemporaryDirectory(prefix="rankfill-") as folder:
            return await run_in_threadpool(in_turn, await receive_file(request, Path(folder)))
    finally:
        _admitted.release()
