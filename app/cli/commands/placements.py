"""The commands placement, report and experiment."""

import json
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from pydantic import BaseModel, TypeAdapter, ValidationError

from ...fields import Name
from ..display import AsJson, count_of, print_json, print_table, say, warn
from ..options import DatabaseUrl

if TYPE_CHECKING:
    from ...serving.loop.experiments import Experiment

Model = TypeVar("Model", bound=BaseModel)

_NOT_CAUSE = "Credit says what followed a list, not what it caused. Only an experiment measures that."


def _name(given: str | None) -> str | None:
    try:
        return given if given is None else TypeAdapter(Name).validate_python(given)
    except ValidationError as error:
        raise typer.BadParameter(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def _day(flag: str, meaning: str) -> Any:
    return typer.Option(flag, formats=["%Y-%m-%d"], metavar="DATE", help=meaning)


def placement(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", callback=_name, help="Without one, all are shown.")
    ] = None,
    settings: Annotated[
        str | None,
        typer.Option("--set", metavar="JSON", help="""Replace its settings: '{"options": {"k": 8}}'."""),
    ] = None,
    delete: Annotated[bool, typer.Option("--delete", help="Delete it with its lists and totals.")] = False,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """Show, set up or delete the spots where lists are shown."""
    if (settings is not None) + delete > (name is not None):
        raise typer.BadParameter("give a NAME, with one of --set and --delete")
    from ...serving.loop import placements
    from ...serving.loop.settings import PlacementSettings
    from ...store.placements.placements import delete_placement
    from ..local_service import local_service

    with local_service(database_url, credits=False) as (answers, ledger):
        if name is not None and delete:
            delete_placement(ledger.database, name)
            ledger.tidy_up()
            name = None
        if name is not None and settings is not None:
            placements.put(
                ledger.database, answers.view(), name, _parse(PlacementSettings, settings, "--set")
            )
        found = placements.read_all(ledger.database, name)
    if as_json:
        return print_json(found if name is None else found.placements[0])
    if not found.placements:
        return say("There is no placement. A list that is asked for with one creates it.")
    return print_table(
        ["Placement", "Learns", "Exploration", "Impressions", "Options", "Experiment"],
        [
            (
                *(each.name, "yes" if each.learn else "no", each.exploration, each.impressions),
                *(json.dumps(each.options.model_dump(), ensure_ascii=False)[1:-1] or None, each.experiment),
            )
            for each in found.placements
        ],
    )


def report(
    name: Annotated[str, typer.Argument(metavar="PLACEMENT", callback=_name)],
    first: Annotated[datetime | None, _day("--from", "The first day, in UTC.")] = None,
    last: Annotated[datetime | None, _day("--to", "The last day, which is included.")] = None,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """Show what a placement's lists were credited with, day by day."""
    from ...serving.loop.reports import DayReport, PlacementReport, report_on
    from ..local_service import local_service

    with local_service(database_url, credits=True) as (_, ledger):
        found = report_on(ledger, name, first and first.date(), last and last.date())
    if as_json:
        return print_json(found)
    rows: list[tuple[str, DayReport | PlacementReport]] = [(str(each.day), each) for each in found.days]
    print_table(
        ["Day", "Lists", "Shown", "Taken", "Rate", "Revenue"],
        [
            (
                day,
                each.lists,
                each.shown,
                each.taken,
                f"{each.taken / max(each.shown, 1):.1%}",
                f"{each.revenue:,.2f}",
            )
            for day, each in (*rows, ("All", found))
        ],
    )
    if found.lists and not found.users:
        warn("No list named its user, so nothing can be credited. Send `user` with each request.")
    if not found.revenue and any(each.revenue is not None for each in found.actions.values()):
        warn("The credited events have no revenue. Send it with each, or give the items a numeric `price`.")
    return say(f"They went to about {count_of(found.users, 'user')}. {_NOT_CAUSE}", "dim")


def experiment(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", callback=_name, help="Without one, the latest are shown."),
    ] = None,
    design: Annotated[
        str | None,
        typer.Option(
            "--start", metavar="JSON", help="Start it, with the API's `placement`, `arms` and so on."
        ),
    ] = None,
    stop: Annotated[bool, typer.Option("--stop", help="Stop it, and freeze its results.")] = False,
    adopt: Annotated[
        str | None,
        typer.Option(
            metavar="ARM", callback=_name, help="With --stop, give the placement this arm's settings."
        ),
    ] = None,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """Show, start or stop an experiment on a placement."""
    if (design is not None) + stop > (name is not None):
        raise typer.BadParameter("give a NAME, with one of --start and --stop")
    if adopt is not None and not stop:
        raise typer.BadParameter("--adopt needs --stop")
    from ...limits import DEFAULT_PAGE
    from ...serving.loop import experiments
    from ..local_service import local_service

    with local_service(database_url, credits=True) as (answers, ledger):
        if name is None:
            page = experiments.read_page(ledger, DEFAULT_PAGE)
            shown, answer = page.experiments, page
        elif design is not None:
            new = _parse(experiments.NewExperiment, design, "--start", name=name)
            shown = [experiments.start(ledger, answers.view(), new)]
        else:
            shown = [experiments.stop(ledger, name, adopt) if stop else experiments.read(ledger, name)]
    if as_json:
        return print_json(answer if name is None else shown[0])
    for each in shown:
        _print_experiment(each)
    return None if shown else say("There is no experiment.")


def _print_experiment(found: "Experiment") -> None:
    say(f"{found.name}, on {found.placement}: {found.status}", "bold")
    lifts = {
        each.arm: "too early"
        if each.lift is None
        else f"{each.lift:+.0%} ({each.low:+.0%} to {each.high:+.0%})"
        for each in found.comparisons
    }
    print_table(
        ["Arm", "Users", "Lists", "Per user", "Against the control"],
        [(arm.name, arm.users, arm.lists, arm.per_user, lifts.get(arm.name)) for arm in found.arms],
    )
    say("No arm is surely better than another." if found.winner is None else f"The winner is {found.winner}.")
    if found.adopted is not None:
        say(f"The placement adopted {found.adopted}.")
    for warning in found.warnings:
        warn(warning)


def _parse(model: type[Model], text: str, flag: str, **more: str) -> Model:
    try:
        given = json.loads(text)
        return model.model_validate(given | more if isinstance(given, dict) else given)
    except ValidationError as error:
        fault = error.errors()[0]
        reason = ": ".join(
            filter(None, (".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ")))
        )
    except (ValueError, RecursionError) as error:
        reason = f"this is not JSON: {error}"
    raise typer.BadParameter(reason, param_hint=flag)
