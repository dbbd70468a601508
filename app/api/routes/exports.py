"""Exporting the ratings, the events, the catalogue and the users."""

import threading
from contextlib import ExitStack, closing
from itertools import chain, islice
from typing import Any

from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from ...errors import BusyError
from ...ingest.options import ExportFormat, Subject
from ...store.db.database import Database
from ..context import CurrentContext
from ..handling.problems import responses
from ..handling.routing import new_router

router = new_router("files", admin=True)

# In one server process. Each holds a connection to the database for as long as its client reads.
MAX_EXPORTS = 4
_running = threading.BoundedSemaphore(MAX_EXPORTS)

_MEDIA_TYPES: dict[ExportFormat, str] = {
    "csv": "text/csv",
    "jsonl": "application/x-ndjson",
    "parquet": "application/vnd.apache.parquet",
}


def _responses(columns: str) -> dict[int | str, dict[str, Any]]:
    content = {name: {"schema": {"type": "string", "format": "binary"}} for name in _MEDIA_TYPES.values()}
    description = f"The columns {columns}. One more may mark the file as an export."
    return {200: {"description": description, "content": content}} | responses(BusyError)


class _Download(StreamingResponse):
    """Lets go of what it holds as soon as it ends, also when the client leaves half way."""

    held: ExitStack

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.held:
            await super().__call__(scope, receive, send)


@router.get(
    "/v1/ratings/export",
    response_class=StreamingResponse,
    responses=_responses("user, item, rating and timestamp"),
)
def export_ratings(context: CurrentContext, format: ExportFormat = "csv") -> StreamingResponse:
    """Stream the ratings as they are at one moment, in a file that imports back to the same data."""
    return _download(context.database, "ratings", format)


@router.get(
    "/v1/events/export",
    response_class=StreamingResponse,
    responses=_responses("user, item, type, value and timestamp"),
)
def export_events(context: CurrentContext, format: ExportFormat = "csv") -> StreamingResponse:
    """Stream the events as they are at one moment, in a file that imports back to the same data."""
    return _download(context.database, "events", format)


@router.get(
    "/v1/admin/items/export",
    response_class=StreamingResponse,
    responses=_responses("item, title, tags, hidden, description, properties and group"),
)
def export_items(context: CurrentContext, format: ExportFormat = "csv") -> StreamingResponse:
    """Stream the catalogue, hidden items included, in a file that imports back to the same data."""
    return _download(context.database, "items", format)


@router.get(
    "/v1/admin/users/export", response_class=StreamingResponse, responses=_responses("user and properties")
)
def export_users(context: CurrentContext, format: ExportFormat = "csv") -> StreamingResponse:
    """Stream the users who have properties, in a file that imports back to the same data."""
    return _download(context.database, "users", format)


def _download(database: Database, subject: Subject, export_format: ExportFormat) -> StreamingResponse:
    from ...ingest.exporting import EXPORTS

    if not _running.acquire(blocking=False):
        raise BusyError(f"{MAX_EXPORTS} exports are under way already. Try again when one has ended.")
    with ExitStack() as held:
        held.callback(_running.release)
        pages = held.enter_context(closing(EXPORTS[subject].pages(database)))
        # The first page is read while a failure can still be answered with a status.
        first = list(islice(pages, 1))
        download = _Download(
            EXPORTS[subject].file_of(chain(first, pages), export_format),
            media_type=_MEDIA_TYPES[export_format],
            headers={"Content-Disposition": f'attachment; filename="{subject}.{export_format}"'},
        )
        download.held = held.pop_all()
        return download
