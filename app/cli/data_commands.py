"""The commands that work on files and on the store directly, in the groups that --help shows."""

import typer

from rankfill._app.cli.answering import predict, recommend
from rankfill._app.cli.exporting import backup, export
from rankfill._app.cli.importing import import_items, import_ratings
from rankfill._app.cli.status import rank, status
from rankfill._app.cli.training import compare, train


def register(app: typer.Typer) -> None:
    app.command("import", rich_help_panel="Move data")(import_ratings)
    for moving in (import_items, export, backup):
        app.command(rich_help_panel="Move data")(moving)
    for asking in (train, compare, recommend, predict, status, rank):
        app.command(rich_help_panel="Fit and ask")(asking)
