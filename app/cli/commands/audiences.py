"""The commands that list users: audience and similar-users."""

from typing import TYPE_CHECKING, Annotated

import typer

from ...limits import MAX_PAGE
from ..display import AsJson, print_json, print_table, say
from ..files import existing_store
from ..options import DatabaseUrl
from .answering import User, check_ids

if TYPE_CHECKING:
    from ...serving.audiences import ScoredUsers

_Item = Annotated[str, typer.Argument(metavar="ITEM", callback=check_ids, help="The item's id.")]
_Count = Annotated[int, typer.Option("-k", min=1, max=MAX_PAGE, help="How many users to list.")]
_Filter = Annotated[
    str | None,
    typer.Option("--filter", metavar="CONDITION", help="List only users whose properties meet this."),
]


def audience(
    item: _Item,
    k: _Count = 10,
    condition: _Filter = None,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """List the users who are most likely to want an item, and have not had it."""
    with existing_store(database_url) as (_, database):
        from ...serving.answers import Answers
        from ...serving.audiences import UserListOptions

        answer = Answers(database).audience(item, UserListOptions(k=k, filter=condition))
    return print_json(answer) if as_json else _print_users(answer)


def similar_users(
    user: User,
    k: _Count = 10,
    condition: _Filter = None,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """List the users who choose and rate most as one user does."""
    with existing_store(database_url) as (_, database):
        from ...serving.answers import Answers
        from ...serving.audiences import UserListOptions

        answer = Answers(database).similar_users(user, UserListOptions(k=k, filter=condition))
    return print_json(answer) if as_json else _print_users(answer)


def _print_users(answer: "ScoredUsers") -> None:
    print_table(
        ["#", "User", "Score"], [(place, row.user, row.score) for place, row in enumerate(answer.users, 1)]
    )
    say(f"From model {answer.model}." if answer.users else "The model knows of no such user.", "dim")
