"""Writing, listing and deleting events."""

import re
from typing import Annotated

from fastapi import Body, Query

from ...errors import BusyError
from ...fields import EventType, TextId
from ...limits import DEFAULT_PAGE, MAX_PAGE
from ...store.events import records
from ...store.events.batch import Event
from ...timestamps import LATEST, UNSTAMPED
from ..caller import CurrentCaller
from ..context import CurrentContext
from ..handling import tokens
from ..handling.declarations import fast_path, for_browsers, writes
from ..handling.problems import invalid, responses
from ..handling.routing import new_router
from ..schemas.credit import attribution
from ..schemas.events import EventsWritten, NewEvents, UserEvent, UserEvents
from .ratings import check_browser_actions

router = new_router("events")

# The last event's place, so that a write between two pages shifts nothing.
_CURSOR = re.compile(r"(-?[0-9]{1,19})_([0-9]{1,10})_([0-9]{1,10})")


@router.post("/v1/events", responses=responses(BusyError))
@writes
@fast_path
@for_browsers
async def add_events(
    body: Annotated[NewEvents, Body()], caller: CurrentCaller, context: CurrentContext
) -> EventsWritten:
    """Store one event or an array of them, all or nothing. They are on disk when this answers."""
    rows = body if isinstance(body, list) else [body]
    if by_browser := caller.browser_user is not None:
        tokens.check_types((row.type for row in rows), context.settings.token_types)
        await check_browser_actions(context, caller, rows)
    events = [
        Event(
            row.user, row.item, row.type, row.value,
            UNSTAMPED if by_browser or row.timestamp is None else row.timestamp,
            attribution(row.list_id, row.revenue),
        )
        for row in rows
    ]  # fmt: skip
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
def delete_events(
    user: TextId,
    item: TextId,
    context: CurrentContext,
    event_type: Annotated[
        EventType | None, Query(alias="type", description="Delete only the events of this type.")
    ] = None,
) -> None:
    """Delete the user's events with this item. Succeeds also if there are none."""
    records.delete_events(context.database, user, item, event_type)


def _place(cursor: str) -> records.Place:
    parts = _CURSOR.fullmatch(cursor)
    if not parts or not UNSTAMPED <= int(parts[1]) <= LATEST:
        raise invalid([("query.cursor", "this must be the `next_cursor` of an earlier page")])
    return records.Place(*map(int, parts.groups()))
