"""The commands train and compare. They go through the job queue, like the routes."""

import json
from typing import Annotated, Any

import typer

from ...errors import ConflictError
from ..display import AsJson, format_cell, print_json, print_table, say, warn
from ..files import existing_store
from ..flags import validated
from ..jobs import run_job
from ..options import DatabaseUrl
from .status import print_model


def train(
    algorithm: Annotated[
        str | None, typer.Option(metavar="NAME", help="An unknown name lists the known ones.")
    ] = None,
    rank: Annotated[str | None, typer.Option(metavar="N|auto", help="How many tastes to fit.")] = None,
    regularization: Annotated[
        str | None, typer.Option(metavar="X|auto", help="Lambda, in the ratings' own units.")
    ] = None,
    biases: Annotated[
        bool | None, typer.Option("--biases/--no-biases", help="Fit a bias for each user and item.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The same data and seed give the same model.")] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="An option of the algorithm, such as max_sweeps=50. May be repeated."
        ),
    ] = None,
    no_activate: Annotated[
        bool, typer.Option("--no-activate", help="Keep the new version without serving it.")
    ] = False,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """Fit a model now, and activate it.

    With no flag, it repeats the active model's request. With any, the others take their defaults.
    """
    from ...serving.diagnostics import diagnostics_of
    from ...worker.requests import RetrainRequest

    flags = {
        "algorithm": algorithm,
        "rank": _value(rank),
        "regularization": _value(regularization),
        "biases": biases,
        "seed": seed,
        "options": dict(map(_pair, option)) if option else None,
        "activate": False if no_activate else None,
    }
    request = validated(RetrainRequest, flags)
    with existing_store(database_url) as (settings, database):
        job = run_job(database, settings, request)
        model = diagnostics_of(database, job.model or 0)
    if not model.data.ratings and (algorithm or rank or regularization or option or biases is not None):
        warn("The store holds only events, so the flags that say how to fit ratings had no effect.")
    if as_json:
        return print_json(model)
    return print_model(model)


def compare(
    algorithms: Annotated[
        list[str] | None, typer.Argument(metavar="[ALGORITHM]...", help="Which to compare. By default, all.")
    ] = None,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """Rank algorithms on one validation split of your ratings. No model changes."""
    from rankfill._core.evaluation.report import Comparison

    from ...store.db.state import current_state
    from ...worker.requests import CompareRequest

    request = validated(CompareRequest, {"algorithms": algorithms or None}, hint="ALGORITHM")
    with existing_store(database_url) as (settings, database):
        if (state := current_state(database)).events and not state.ratings:
            raise ConflictError(
                "The algorithms differ in how they predict ratings, and the store holds only events. "
                "`rankfill train` compares its lists with popular and trending ones."
            )
        comparison = Comparison.model_validate(run_job(database, settings, request).result)
    if as_json:
        return print_json(comparison)
    print_table(
        ["Algorithm", "RMSE", "MAE", "Seconds", "Rank", "Regularization", "Failed"],
        [
            (
                *(
                    row.algorithm,
                    *(None if error is None else f"{error:#.4g}" for error in (row.rmse, row.mae)),
                ),
                *(row.seconds, row.rank, row.regularization, row.error),
            )
            for row in comparison.standings
        ],
    )
    return say(f"Biases alone give an RMSE of {format_cell(comparison.baseline_rmse)}.", "dim")


def _value(text: str | None) -> Any:
    """A number or a boolean if it is spelled like one."""
    for read in (int, float, json.loads):
        try:
            return None if text is None else read(text)
        except (ValueError, RecursionError):
            continue
    return text


def _pair(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise typer.BadParameter(f"{text!r} is not NAME=VALUE", param_hint="--option")
    return name.replace("-", "_"), _value(value)
