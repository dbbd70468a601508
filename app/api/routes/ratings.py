"""Writing ratings, and counting them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Annotated

from fastapi import Body

from ...errors import BusyError, InvalidInputError
from ...settings import Settings
from ...store.db.state import current_state
from ...store.live import read_head
from ...store.ratings.batch import Rating
from ...timestamps import UNSTAMPED
from ..caller import Caller, CurrentCaller
from ..context import Context, CurrentContext
from ..handling import tokens
from ..handling.declarations import fast_path, for_browsers, writes
from ..handling.problems import invalid, responses
from ..handling.routing import new_router
from ..schemas.credit import attribution
from ..schemas.events import NewEvent
from ..schemas.ratings import NewRating, NewRatings, RatingsWritten, Stats

router = new_router("ratings")


@router.post("/v1/ratings", responses=responses(BusyError))
@writes
@fast_path
@for_browsers
async def add_ratings(
    body: Annotated[NewRatings, Body()], caller: CurrentCaller, context: CurrentContext
) -> RatingsWritten:
    """Store one rating or an array of them, all or nothing. They are on disk when this answers."""
    rows = body if isinstance(body, list) else [body]
    check_range(
        context.settings, (row.rating for row in rows), lambda n: f"body[{n}]" if rows is body else "body"
    )
    if by_browser := caller.browser_user is not None:
        await check_browser_actions(context, caller, rows)
        head = await context.read(lambda _: read_head(context.database))
        tokens.check_ratings((row.rating for row in rows), context.settings, head.ratings[1:])
    ratings = [
        Rating(
            row.user,
            row.item,
            row.rating,
            UNSTAMPED if by_browser or row.timestamp is None else row.timestamp,
            attribution(row.list_id),
        )
        for row in rows
    ]
    return RatingsWritten(accepted=len(ratings), superseded=await context.writer.write(ratings))


@router.get("/v1/stats")
def get_stats(context: CurrentContext) -> Stats:
    """How much the store holds."""
    state = current_state(context.database)
    return Stats(ratings=state.ratings, events=state.events, users=state.users, items=state.items)


def check_range(settings: Settings, ratings: Iterable[float], place: Callable[[int], str]) -> None:
    """The range is a setting, so no schema can hold it."""
    for number, rating in enumerate(ratings):
        try:
            settings.check_rating(rating)
        except InvalidInputError as error:
            raise invalid([(f"{place(number)}.rating", error.detail)]) from None


async def check_browser_actions(
    context: Context, caller: Caller, rows: Sequence[NewRating | NewEvent]
) -> None:
    tokens.check_size(rows)
    tokens.check_users(caller.browser_user or "", (row.user for row in rows))
    tokens.check_items(await context.read(lambda answers: answers.view()), (row.item for row in rows))
