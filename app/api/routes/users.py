"""Users, with each one's properties and ratings."""

from typing import Annotated

from fastapi import Query
from pydantic import AfterValidator

from ...errors import InvalidInputError
from ...fields import TextId
from ...ids import check_prefix
from ...limits import MAX_ID_LENGTH
from ...store import merging, user_properties, users
from ...store.db.state import changing
from ...store.ratings import records
from ...timestamps import to_datetime
from ..context import Context, CurrentContext
from ..handling.declarations import writes
from ..handling.paging import CurrentPage
from ..handling.problems import invalid
from ..handling.routing import new_router
from ..schemas.ratings import Merge, User, UserRating, UserRatings, Users
from ..schemas.users import UserEdit, UserProperties

router = new_router("ratings")
admin_router = new_router("ratings", admin=True)

_Prefix = Annotated[
    str,
    Query(max_length=MAX_ID_LENGTH, description="What the id must begin with."),
    AfterValidator(check_prefix),
]


@admin_router.get("/v1/users")
def list_users(page: CurrentPage, context: CurrentContext, prefix: _Prefix = "") -> Users:
    """Those who have a rating, an event or a property, in the order in which they were created."""
    rows = users.list_users(context.database, page.rows_to_read, page.after or 0, prefix)
    rows, cursor = page.cut(rows, lambda row: row.key)
    listed = [User(user=row.id, ratings=row.rating_count, events=row.event_count) for row in rows]
    return Users(users=listed, next_cursor=cursor)


@router.get("/v1/users/{user}")
def get_user(user: TextId, context: CurrentContext) -> UserProperties:
    """An unknown user has no properties."""
    with context.database.reading() as connection:
        return UserProperties(
            user=user, properties=user_properties.read_properties(connection, [user]).get(user, {})
        )


@router.put("/v1/users/{user}")
@writes
def replace_user(user: TextId, edit: UserEdit, context: CurrentContext) -> UserProperties:
    """Create the user, or replace all of their properties. Their ratings and events stay."""
    return _write(context, user, edit, merge=False)


@router.patch("/v1/users/{user}")
@writes
def update_user(user: TextId, edit: UserEdit, context: CurrentContext) -> UserProperties:
    """Create the user, or change only the properties that are given. Null removes one, or all."""
    return _write(context, user, edit, merge=edit.properties is not None or not edit.model_fields_set)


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
    """Delete the user with their ratings, events and properties, and unlink them from every stored model."""
    records.erase_user(context.database, user)


@router.post("/v1/users/{user}/merge", status_code=204)
@writes
def merge_user(user: TextId, merge: Merge, context: CurrentContext) -> None:
    """Move the ratings, events and properties of `from` to this user, and erase `from`. A retry is safe."""
    merging.merge_users(context.database, merge.source, user)


def _write(context: Context, user: str, edit: UserEdit, *, merge: bool) -> UserProperties:
    edits = {user: edit.properties or {}}
    with changing(context.database) as change:
        if merge:
            try:
                user_properties.check_room(change.connection, edits)
            except InvalidInputError as error:
                raise invalid([("body.properties", error.detail)]) from None
        written = user_properties.write_users(change, edits, merge=merge)
    return UserProperties(user=user, properties=written[user])
