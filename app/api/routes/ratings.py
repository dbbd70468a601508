"""Writing ratings, and counting them."""

from collections.abc import Callable, Iterable
from typing import Annotated

from fastapi import Body

from ...errors import BusyError, InvalidInputError
from ...settings import Settings
from ...store.db.state import current_state
from ...store.ratings.batch import Rating
from ...timestamps import UNSTAMPED
from ..context import CurrentContext
from ..handling.declarations import fast_path, writes
from ..handling.problems import invalid, responses
from ..handling.routing import new_router
from ..schemas.ratings import NewRatings, RatingsWritten, Stats

router = new_router("ratings")


@router.post("/v1/ratings", responses=responses(BusyError))
@writes
@fast_path
async def add_ratings(body: Annotated[NewRatings, Body()], context: CurrentContext) -> RatingsWritten:
    """Store one rating or an array of them, all or nothing. They are on disk when this answers."""
    rows = body if isinstance(body, list) else [body]
    check_range(
        context.settings, (row.rating for row in rows), lambda n: f"body[{n}]" if rows is body else "body"
    )
    ratings = [
        Rating(row.user, row.item, row.rating, UNSTAMPED if row.timestamp is None else row.timestamp)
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
