"""The commands that work on files and on the store directly, in the groups that --help shows."""

import typer

from .commands.answering import predict, recommend
from .commands.exporting import backup, export
from .commands.importing import import_items, import_ratings
from .commands.status import rank, status
from .commands.training import compare, train


def register(app: typer.Typer) -> None:
    app.command("import", rich_help_panel="Move data")(import_ratings)
    for moving in (import_items, export, backup):
        app.command(rich_help_panel="Move data")(moving)
    for asking in (train, compare, recommend, predict, status, rank):
        app.command(rich_help_panel="Fit and ask")(asking)
