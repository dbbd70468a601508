"""Users, and each one's ratings."""

from typing import Annotated

from fastapi import Query
from pydantic import AfterValidator

from ...fields import TextId
from ...ids import check_prefix
from ...limits import MAX_ID_LENGTH
from ...store import merging, users
from ...store.ratings import records
from ...timestamps import to_datetime
from ..context import CurrentContext
from ..handling.declarations import writes
from ..handling.paging import CurrentPage
from ..handling.routing import new_router
from ..schemas.ratings import Merge, User, UserRating, UserRatings, Users

router = new_router("ratings")
admin_router = new_router("ratings", admin=True)

_Prefix = Annotated[
    str,
    Query(max_length=MAX_ID_LENGTH, description="What the id must begin with."),
    AfterValidator(check_prefix),
]


@admin_router.get("/v1/users")
def list_users(page: CurrentPage, context: CurrentContext, prefix: _Prefix = "") -> Users:
    """Those who have a rating or an event, in the order in which they were created."""
    rows = users.list_users(context.database, page.rows_to_read, page.after or 0, prefix)
    rows, cursor = page.cut(rows, lambda row: row.key)
    listed = [User(user=row.id, ratings=row.rating_count, events=row.event_count) for row in rows]
    return Users(users=listed, next_cursor=cursor)


@router.get("/v1/users/{user}/ratings")
def list_user_ratings(user: TextId, page: CurrentPage, context: CurrentContext) -> UserRatings:
    """An unknown user has none."""
    rows = records.list_ratings(context.database, user, page.rows_to_read, page.after or 0)
    rows, cursor = page.cut(rows, lambda row: row.item_key)
    listed = [
        UserRating(item=row.item, title=row.title, rating=row.rating, timestamp=to_datetime(row.timestamp))
        for row in rows
    ]
    return UserRatings(ratings=listed, next_cursor=cursor)


@router.delete("/v1/users/{user}/ratings/{item}", status_code=204)
@writes
def delete_rating(user: TextId, item: TextId, context: CurrentContext) -> None:
    """Succeeds also if there is no such rating, so a retry is safe."""
    records.delete_rating(context.database, user, item)


@router.delete("/v1/users/{user}", status_code=204)
@writes
def erase_user(user: TextId, context: CurrentContext) -> None:
    """Delete the user with their ratings and events, and unlink them from every stored model."""
    records.erase_user(context.database, user)


@router.post("/v1/users/{user}/merge", status_code=204)
@writes
def merge_user(user: TextId, merge: Merge, context: CurrentContext) -> None:
    """Move the ratings and events of `from` to this user, and erase `from`. A retry is safe."""
    merging.merge_users(context.database, merge.source, user)
