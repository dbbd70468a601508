"""The commands recommend and predict."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import InvalidInputError
from ...ids import check_event_type, check_id
from ...ingest.options import ExportFormat
from ...serving.requests import ListRequest, UnsavedEvent
from ...timestamps import parse_timestamp
from ..display import AsJson, count_of, print_json, print_table, progress_bar, say, warn
from ..files import STANDARD_STREAM, existing_store, format_of, output_to
from ..list_flags import list_options, read_each, with_list_flags
from ..options import DatabaseUrl

if TYPE_CHECKING:
    from ...serving.results import Prediction, Recommendations, SimilarItems


_BASES = {
    "model": "From model {model}.",
    "fold_in": "From model {model}, with newer ratings and events folded in.",
    "properties": "From model {model}, by the user's properties alone.",
    "baskets": "From model {model}, by the baskets that hold these items.",
    "few_baskets": "From model {model}, mostly by the baskets of similar items: these are in few.",
    "similar": "These are similar items: model {model} has no baskets of that type.",
    "popular": "These are the popular items: the model knows nothing of this user, or there is no model yet.",
}


def check_ids(given: str | list[str] | None) -> str | list[str] | None:
    try:
        for text in [given] if isinstance(given, str) else given or ():
            check_id(text)
    except InvalidInputError as error:
        raise typer.BadParameter(error.detail) from None
    return given


User = Annotated[str, typer.Argument(metavar="USER", callback=check_ids, help="The user's id.")]


def _bulk(*names: str, **details: Any) -> Any:
    return typer.Option(*names, rich_help_panel="Every user's list", **details)


@with_list_flags
def recommend(
    invocation: typer.Context,
    user: Annotated[
        str | None,
        typer.Argument(
            metavar="[USER]", callback=check_ids, help="The user's id. A visitor has --event alone."
        ),
    ] = None,
    event: Annotated[
        list[str] | None,
        typer.Option(metavar="TYPE=ITEM", help="An unsaved event, such as view=42. Repeat it, oldest first."),
    ] = None,
    similar_to: Annotated[
        str | None,
        typer.Option(metavar="ITEM", callback=check_ids, help="List the items that are most like this one."),
    ] = None,
    together_with: Annotated[
        str | None,
        typer.Option(metavar="ITEM", callback=check_ids, help="List what people take with this item."),
    ] = None,
    everyone: Annotated[
        bool, _bulk("--all", help="Write every user's list, in place of one USER's.")
    ] = False,
    output: Annotated[
        Path | None, _bulk(metavar="FILE", help="Where to write, or - for standard output.")
    ] = None,
    file_format: Annotated[
        ExportFormat | None, _bulk("--format", show_default="from the name of FILE")
    ] = None,
    most_users: Annotated[
        int | None,
        _bulk("--max-users-per-item", metavar="N", min=1, help="Give no item to more users than this."),
    ] = None,
    force: Annotated[bool, _bulk("--force", help="Replace FILE if it exists.")] = False,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
    **flags: Any,
) -> None:
    """List the best items that a user has not rated or seen, or write every user's list to a file."""
    page_item = similar_to or together_with
    for is_wrong, remedy in (
        (user is None and not (everyone or event or page_item), "give a USER, a visitor's --event, or --all"),
        (similar_to and together_with, "give --similar-to or --together-with, not both"),
        (page_item and flags["order"] != "relevance", "--order cannot go with the list of an item"),
        (everyone and flags["order"] == "together", "with --all, name the item in --together-with"),
        (everyone and (user is not None or event), "--all cannot go with a USER or an --event"),
        (everyone and output is None, "--all needs --output FILE"),
        (not everyone and (output or file_format or force), "--output, --format and --force need --all"),
        (not everyone and most_users, "--max-users-per-item needs --all"),
    ):
        if is_wrong:
            raise typer.BadParameter(remedy)
    options, events = list_options(invocation, flags), read_each(event, _event, "--event")
    request = ListRequest(user, options, events=events, similar_to=similar_to, together_with=together_with)
    if output is not None:
        return _write_all(
            request, most_users, output, file_format or format_of(output), force, as_json, database_url
        )
    from ..local_service import local_service

    with local_service(database_url, credits=request.options.placement is not None) as (answers, _):
        answer = answers.similar(request) if similar_to else answers.recommend(request)
    return print_json(answer) if as_json else _print_list(answer, request)


def _event(text: str) -> UnsavedEvent:
    name, equals, item = text.partition("=")
    if not equals:
        raise InvalidInputError(f"{text!r} is not TYPE=ITEM, such as view={text}")
    return UnsavedEvent(check_id(item), check_event_type(name))


def _print_list(answer: "Recommendations | SimilarItems", request: ListRequest) -> None:
    from ...serving.results import Recommendations

    for warning in answer.warnings or ():
        warn(warning)
    if isinstance(answer, Recommendations):
        _print_recommendations(answer, request)
    else:
        places = enumerate(answer.items, start=request.options.offset + 1)
        print_table(
            ["#", "Item", "Title", "Score", "Properties"],
            [(place, row.item, row.title, row.score, _as_text(row.properties)) for place, row in places],
        )
        say(f"Similar to {request.similar_to}." if answer.items else "Nothing is known to be like it.", "dim")
    if answer.list_id:
        say(
            f"Recorded as the list {answer.list_id}" + (f", in the arm {answer.arm}." if answer.arm else "."),
            "dim",
        )


def _as_text(properties: dict[str, Any] | None) -> str | None:
    return json.dumps(properties, ensure_ascii=False)[1:-1] if properties else None


def _print_recommendations(answer: "Recommendations", request: ListRequest) -> None:
    print_table(
        ["#", "Item", "Title", "Rating", "±", "Because they rated", "Because of", "Properties", "Note"],
        [
            (
                *(place, row.item, row.title, row.rating, row.stddev),
                "; ".join(f"{why.title or why.item}: {why.rating:g}" for why in row.because or ()) or None,
                "; ".join(f"{why.title or why.item}: {why.type}" for why in row.because_events or ()) or None,
                _as_text(row.properties),
                "Being tried" if row.exploring else None,
            )
            for place, row in enumerate(answer.items, start=request.options.offset + 1)
        ],
    )
    basis = _BASES.get(answer.basis, "Basis: {basis}.").format(model=answer.model, basis=answer.basis)
    if request.options.order == "trending":
        basis = "These are the trending items, and then the popular ones."
    say(basis if answer.items else "No item is left to recommend.", "dim")


def _write_all(
    request: ListRequest,
    most_users: int | None,
    file: Path,
    file_format: ExportFormat,
    force: bool,
    as_json: bool,
    database_url: str | None,
) -> None:
    from ...store.db.state import current_state
    from ..list_files import rows_of_all, write_rows
    from ..local_service import local_service

    users = 0
    with (
        local_service(database_url, credits=request.options.placement is not None) as (answers, ledger),
        output_to(file, force, ledger.database) as output,
        progress_bar("Recommending") as progress,
    ):
        total = max(current_state(ledger.database).users, 1)

        def count_user() -> None:
            nonlocal users
            users += 1
            progress("Recommending", users / total)

        write_rows(
            output, rows_of_all(answers, ledger, request, most_users, count_user), request, file_format
        )
    if as_json:
        summary = {"file": str(file), "format": file_format, "users": users}
        typer.echo(json.dumps(summary), err=file == STANDARD_STREAM)
    elif file != STANDARD_STREAM:
        say(f"Wrote the lists of {count_of(users, 'user')} to {file}.")


def predict(
    user: User,
    items: Annotated[
        list[str], typer.Argument(metavar="ITEM...", callback=check_ids, help="The items' ids.")
    ],
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="The moment to predict for, in ISO 8601 or epoch seconds. By default now."
        ),
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Name the user's ratings that raised and lowered each most.")
    ] = False,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """Predict a user's ratings, each with its 90% interval."""
    moment = None if at is None else read_each([at], parse_timestamp, "--at")[0]
    with existing_store(database_url) as (_, database):
        from ...serving.answers import Answers
        from ...serving.predictions import PredictionOptions

        answer = Answers(database).predict(
            [(user, item) for item in items], PredictionOptions(moment, explain)
        )
    if as_json:
        return print_json(answer)
    if answer.predictions[0].rating is None:
        warn("The store holds no ratings, so none can be predicted. `rankfill recommend` works from events.")
    return print_table(
        ["Item", "Rating", "±", "Low", "High", "Basis", *(["Because", "Against"] if explain else [])],
        [
            (row.item, row.rating, row.stddev, row.low, row.high, row.basis, *_for_and_against(row))
            for row in answer.predictions
        ],
    )


def _for_and_against(row: "Prediction") -> list[str]:
    return [
        ", ".join(f"{reason.title or reason.item} ({reason.rating:g})" for reason in reasons)
        for reasons in (row.because, row.against)
        if reasons is not None
    ]
