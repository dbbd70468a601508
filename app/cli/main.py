"""The entry point. Commands import what they need when they run, so that `--help` is quick."""

import sys
from typing import Annotated

import typer

from rankfill._app.cli.migrate import migrate
from rankfill._app.cli.serve import serve
from rankfill._app.cli.worker import worker
from rankfill._app.errors import RankfillError

app = typer.Typer(name="rankfill", no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"rankfill {version('rankfill')}")
        raise typer.Exit


@app.callback()
def _rankfill(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """A recommendation service: post ratings, get predictions and top-k lists.

    Settings come from flags, RANKFILL_* variables or a .env file.
    """


for command in (serve, worker, migrate):
    app.command(rich_help_panel="Run the service")(command)


def main() -> None:
    try:
        app(prog_name="rankfill")
    except RankfillError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)
