"""What came into view, and the lists that a user was shown."""

from typing import Annotated

from fastapi import Body, Query

from ...errors import ForbiddenError, OverloadedError
from ...fields import TextId
from ...limits import DEFAULT_PAGE, MAX_PAGE
from ...serving.loop.reports import UserLists, lists_of_user
from ...store.lists.recording import Impression
from ...store.lists.rows import parse_list_id
from ..caller import CurrentCaller
from ..context import CurrentContext
from ..handling import tokens
from ..handling.declarations import fast_path, for_browsers, reads
from ..handling.routing import new_router
from ..schemas.credit import ImpressionsAccepted, NewImpressions

router = new_router("placements")


@router.post("/v1/impressions", status_code=202)
@reads
@fast_path
@for_browsers
async def add_impressions(
    body: Annotated[NewImpressions, Body()], caller: CurrentCaller, context: CurrentContext
) -> ImpressionsAccepted:
    """Say which items of a list came into view. They are written a moment after this answers."""
    rows = body if isinstance(body, list) else [body]
    ids, ledger = [parse_list_id(row.list_id) for row in rows], context.ledger
    if (user := caller.browser_user) is not None:
        tokens.check_size(rows)
        if await context.read(lambda _: ledger.owners_of(ids)) - {user}:
            raise ForbiddenError("A browser's token allows impressions of its own user's lists alone.")
    key_of = (await context.read(lambda answers: answers.view())).catalogue.key_of
    if user is not None and not ledger.buffer.has_room_for(user):
        raise OverloadedError("This user has too many impressions waiting to be written. Retry shortly.")
    for row, list_id in zip(rows, ids, strict=True):
        if list_id:
            keys = None if row.items is None else list({key_of.get(item, 0) for item in row.items})
            ledger.buffer.add_impression(Impression(list_id, keys, user))
    return ImpressionsAccepted(accepted=len(rows))


@router.get("/v1/users/{user}/lists")
def list_user_lists(
    user: TextId,
    context: CurrentContext,
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = DEFAULT_PAGE,
    cursor: Annotated[str | None, Query(description="The last page's `next_cursor`.")] = None,
) -> UserLists:
    """The recorded lists that they were served, newest first. It is at most five seconds behind."""
    return lists_of_user(context.ledger, context.answers.view(), user, limit, cursor)
