"""Exporting every rating."""

import threading
from contextlib import ExitStack, closing
from itertools import chain, islice

from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from ...errors import BusyError
from ...ingest.options import ExportFormat
from ...store.ratings.exports import rating_pages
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
_FILE = {
    "description": "The columns user, item, rating and timestamp. CSV adds one that marks it as an export.",
    "content": {name: {"schema": {"type": "string", "format": "binary"}} for name in _MEDIA_TYPES.values()},
}


class _Download(StreamingResponse):
    """Lets go of what it holds as soon as it ends, also when the client leaves half way."""

    held: ExitStack

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.held:
            await super().__call__(scope, receive, send)


@router.get(
    "/v1/ratings/export", response_class=StreamingResponse, responses={200: _FILE} | responses(BusyError)
)
def export_ratings(context: CurrentContext, format: ExportFormat = "csv") -> StreamingResponse:
    """Stream the ratings as they are at one moment, in a file that imports back to the same data."""
    from ...ingest.writers import file_of_ratings

    if not _running.acquire(blocking=False):
        raise BusyError(f"{MAX_EXPORTS} exports are under way already. Try again when one has ended.")
    with ExitStack() as held:
        held.callback(_running.release)
        pages = held.enter_context(closing(rating_pages(context.database)))
        # The first page is read while a failure can still be answered with a status.
        first = list(islice(pages, 1))
        download = _Download(
            file_of_ratings(chain(first, pages), format),
            media_type=_MEDIA_TYPES[format],
            headers={"Content-Disposition": f'attachment; filename="ratings.{format}"'},
        )
        download.held = held.pop_all()
        return download
