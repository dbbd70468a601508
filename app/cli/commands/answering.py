"""The commands recommend and predict."""

from typing import Annotated, Literal

import typer

from ...errors import InvalidInputError
from ...ids import check_id, check_tag
from ...limits import MAX_K, MAX_OFFSET
from ..display import AsJson, print_json, print_table, say
from ..files import existing_store
from ..options import DatabaseUrl

_BASES = {
    "model": "From model {model}.",
    "fold_in": "From model {model}, with this user's newer ratings folded in.",
    "popular": "These are the popular items: the model knows nothing of this user, or there is no model yet.",
}


def _ids(given: str | list[str] | None) -> str | list[str] | None:
    try:
        for text in [given] if isinstance(given, str) else given or ():
            check_id(text)
    except InvalidInputError as error:
        raise typer.BadParameter(error.detail) from None
    return given


User = Annotated[str, typer.Argument(metavar="USER", callback=_ids, help="The user's id.")]


def recommend(
    user: User,
    k: Annotated[int, typer.Option("-k", "--k", min=1, max=MAX_K, help="How many items.")] = 10,
    offset: Annotated[int, typer.Option(min=0, max=MAX_OFFSET, help="How many to pass over first.")] = 0,
    order: Annotated[
        Literal["relevance", "rating"], typer.Option(help="What they would pick and like, or rate highest.")
    ] = "relevance",
    tag: Annotated[list[str] | None, typer.Option(help="Only items with this tag. May be repeated.")] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(callback=_ids, help="An item to leave out. May be repeated.")
    ] = None,
    explain: Annotated[bool, typer.Option("--explain", help="Show the ratings behind each item.")] = False,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """List the best items that a user has not rated."""
    with existing_store(database_url) as (_, database):
        from ...serving.answers import Answers
        from ...serving.requests import ListRequest

        tags = list(map(check_tag, tag or ()))
        query = ListRequest(
            user, k=k, offset=offset, order=order, tags=tags, exclude=exclude or None, explain=explain
        )
        answer = Answers(database).recommend(query)
    if as_json:
        return print_json(answer)
    print_table(
        ["#", "Item", "Title", "Rating", "±", "Because they rated"],
        [
            (
                *(place, row.item, row.title, row.rating, row.stddev),
                "; ".join(f"{why.title or why.item}: {why.rating:g}" for why in row.because or ()) or None,
            )
            for place, row in enumerate(answer.items, start=offset + 1)
        ],
    )
    basis = _BASES.get(answer.basis, "Basis: {basis}.").format(model=answer.model, basis=answer.basis)
    return say(basis if answer.items else "No item is left to recommend.", "dim")


def predict(
    user: User,
    items: Annotated[list[str], typer.Argument(metavar="ITEM...", callback=_ids, help="The items' ids.")],
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """Predict a user's ratings, each with its 90% interval."""
    with existing_store(database_url) as (_, database):
        from ...serving.answers import Answers

        answer = Answers(database).predict([(user, item) for item in items])
    if as_json:
        return print_json(answer)
    return print_table(
        ["Item", "Rating", "±", "Low", "High", "Basis"],
        [(row.item, row.rating, row.stddev, row.low, row.high, row.basis) for row in answer.predictions],
    )
