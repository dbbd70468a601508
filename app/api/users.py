"""Users, and each one's ratings."""

from typing import Annotated

from fastapi import Query
from pydantic import AfterValidator

from rankfill._app.api.context import CurrentContext
from rankfill._app.api.paging import CurrentPage
from rankfill._app.api.routing import new_router
from rankfill._app.api.schemas.fields import TextId
from rankfill._app.api.schemas.ratings import User, UserRating, UserRatings, Users
from rankfill._app.ids import check_prefix
from rankfill._app.limits import MAX_ID_LENGTH
from rankfill._app.store import ratings, users
from rankfill._app.timestamps import to_datetime

router = new_router("ratings")
admin_router = new_router("ratings", admin=True)

_Prefix = Annotated[
    str,
    Query(max_length=MAX_ID_LENGTH, description="What the id must begin with."),
    AfterValidator(check_prefix),
]


@admin_router.get("/v1/users")
def list_users(page: CurrentPage, context: CurrentContext, prefix: _Prefix = "") -> Users:
    """Those who have a rating, in the order in which they were created."""
    rows = users.list_users(context.database, page.rows_to_read, page.after or 0, prefix)
    rows, cursor = page.cut(rows, lambda row: row.key)
    return Users(users=[User(user=row.id, ratings=row.rating_count) for row in rows], next_cursor=cursor)


@router.get("/v1/users/{user}/ratings")
def list_user_ratings(user: TextId, page: CurrentPage, context: CurrentContext) -> UserRatings:
    """An unknown user has none."""
    rows = ratings.list_ratings(context.database, user, page.rows_to_read, page.after or 0)
    rows, cursor = page.cut(rows, lambda row: row.item_key)
    listed = [
        UserRating(item=row.item, title=row.title, rating=row.rating, timestamp=to_datetime(row.timestamp))
        for row in rows
    ]
    return UserRatings(ratings=listed, next_cursor=cursor)


@router.delete("/v1/users/{user}/ratings/{item}", status_code=204)
def delete_rating(user: TextId, item: TextId, context: CurrentContext) -> None:
    """Succeeds also if there is no such rating, so a retry is safe."""
    ratings.delete_rating(context.database, user, item)


@router.delete("/v1/users/{user}", status_code=204)
def erase_user(user: TextId, context: CurrentContext) -> None:
    """Delete the user and their ratings, and unlink them from every stored model."""
    ratings.erase_user(context.database, user)
