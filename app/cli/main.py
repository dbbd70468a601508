"""The entry point. Commands import what they need when they run, so that `--help` is quick."""

import sys
from typing import Annotated, NoReturn

import typer

from ..errors import RankfillError
from . import data_commands
from .commands.compile import compile_kernels
from .commands.completing import complete
from .commands.migrate import migrate
from .commands.serve import serve
from .commands.worker import worker
from .display import harmless

app = typer.Typer(name="rankfill", add_completion=False, pretty_exceptions_enable=False)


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
    """A recommendation service: ratings or events in, lists out, and what they earned.

    Settings come from flags, RANKFILL_* variables or a .env file.
    """
    from ..settings import export_library_variables

    export_library_variables()


for command in (serve, worker, migrate):
    app.command(rich_help_panel="Run the service")(command)
app.command("compile", rich_help_panel="Run the service")(compile_kernels)
data_commands.register(app)
app.command(rich_help_panel="Fill a table")(complete)


def main() -> None:
    try:
        # Left to itself, Typer would draw a usage error in a box of several lines.
        sys.exit(app(sys.argv[1:] or ["--help"], prog_name="rankfill", standalone_mode=False))
    except typer.TyperException as error:
        _fail(f"{error.format_message().removesuffix('.')} (see --help)", error.exit_code)
    except RankfillError as error:
        _fail(error.detail, 1)


def _fail(message: str, exit_code: int) -> NoReturn:
    typer.echo(f"Error: {harmless(message)}", err=True)
    sys.exit(exit_code)
