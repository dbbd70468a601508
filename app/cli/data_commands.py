"""The commands that work on files and on the store directly, in the groups that --help shows."""

from collections.abc import Callable

import typer

from .commands.answering import predict, recommend
from .commands.audiences import audience, similar_users
from .commands.demo_files import demo_files
from .commands.exporting import backup, export_command
from .commands.importing import import_events, import_items, import_ratings, import_users
from .commands.placements import experiment, placement, report
from .commands.status import rank, status
from .commands.training import compare, train


def register(app: typer.Typer) -> None:
    moving: dict[str, Callable[..., None]] = {
        "import": import_ratings,
        "import-events": import_events,
        "import-items": import_items,
        "import-users": import_users,
        "export": export_command("ratings"),
        "export-events": export_command("events"),
        "export-items": export_command("items"),
        "export-users": export_command("users"),
        "backup": backup,
        "demo-files": demo_files,
    }
    for name, command in moving.items():
        app.command(name, rich_help_panel="Move data")(command)
    for asking in (train, compare, recommend, predict, audience, similar_users, status, rank):
        app.command(rich_help_panel="Fit and ask")(asking)
    for measuring in (placement, report, experiment):
        app.command(rich_help_panel="Measure lists")(measuring)
