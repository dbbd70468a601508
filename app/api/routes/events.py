"""Writing, listing and deleting events."""

import re
from typing import Annotated

from fastapi import Body, Query

from ...errors import BusyError
from ...fields import TextId
from ...limits import DEFAULT_PAGE, MAX_PAGE
from ...store.events import records
from ...store.events.batch import Event
from ...timestamps import LATEST, UNSTAMPED
from ..context import CurrentContext
from ..handling.declarations import fast_path, writes
from ..handling.problems import invalid, responses
from ..handling.routing import new_router
from ..schemas.events import EventsWritten, NewEvents, UserEvent, UserEvents

router = new_router("events")

# The last event's place, so that a write between two pages shifts nothing.
_CURSOR = re.compile(r"(-?[0-9]{1,19})_([0-9]{1,10})_([0-9]{1,10})")


@router.post("/v1/events", responses=responses(BusyError))
@writes
@fast_path
async def add_events(body: Annotated[NewEvents, Body()], context: CurrentContext) -> EventsWritten:
    """Store one event or an array of them, all or nothing. They are on disk when this answers."""
    events = [
        Event(row.user, row.item, row.type, row.value, UNSTAMPED if row.timestamp is None else row.timestamp)
        for row in (body if isinstance(body, list) else [body])
    ]
    return EventsWritten(accepted=len(events), repeated=await context.writer.write_events(events))


@router.get("/v1/users/{user}/events")
def list_user_events(
    user: TextId,
    context: CurrentContext,
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = DEFAULT_PAGE,
    cursor: Annotated[str | None, Query(description="The last page's `next_cursor`.")] = None,
) -> UserEvents:
    """Newest first, and then any that have no date. An unknown user has none."""
    rows = records.list_events(context.database, user, limit + 1, None if cursor is None else _place(cursor))
    next_cursor = "_".join(map(str, rows[limit - 1].place)) if len(rows) > limit else None
    return UserEvents(events=[UserEvent.of(row) for row in rows[:limit]], next_cursor=next_cursor)


@router.delete("/v1/users/{user}/events/{item}", status_code=204)
@writes
def delete_events(user: TextId, item: TextId, context: CurrentContext) -> None:
    """Delete all of the user's events with this item. Succeeds also if there are none."""
    records.delete_events(context.database, user, item)


def _place(cursor: str) -> records.Place:
    parts = _CURSOR.fullmatch(cursor)
    if not parts or not UNSTAMPED <= int(parts[1]) <= LATEST:
        raise invalid([("query.cursor", "this must be the `next_cursor` of an earlier page")])
    return records.Place(*map(int, parts.groups()))
