"""Lists of users: for an item, or like a user."""

from typing import Annotated

from fastapi import Query

from ...errors import NotFoundError
from ...fields import TextId
from ...serving.audiences import ScoredUsers, UserListOptions
from ..context import CurrentContext
from ..handling.problems import responses
from ..handling.routing import new_router

router = new_router("answers", admin=True)

_Options = Annotated[UserListOptions, Query()]


@router.get("/v1/items/{item}/users", responses=responses(NotFoundError))
def list_audience(item: TextId, options: _Options, context: CurrentContext) -> ScoredUsers:
    """The users who are most likely to want the item, and have had neither it nor a variant of it."""
    return context.answers.audience(item, options)


@router.get("/v1/users/{user}/similar")
def list_similar_users(user: TextId, options: _Options, context: CurrentContext) -> ScoredUsers:
    """The users who choose and rate most as this one does. Someone with no history has none."""
    return context.answers.similar_users(user, options)
