"""The command demo-files."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ...errors import ConflictError, SetupError
from ..display import say

_IMPORTS = {
    "ratings.csv": "import {}",
    "events.csv": "import-events {}",
    "items.csv": "import-items {} --properties all",
}


def demo_files(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write. It is made if need be.")],
    force: Annotated[bool, typer.Option("--force", help="Replace the files if they exist.")] = False,
) -> None:
    """Write the demo's synthetic ratings, events and items as CSV files."""
    from ..demo.files import csv_files

    try:
        if not force and (taken := [name for name in _IMPORTS if (folder / name).exists()]):
            raise ConflictError(
                f"{folder / taken[0]} exists already. Choose another folder, or pass --force to replace it."
            )
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in csv_files().items():
            (folder / name).write_text(text, "utf-8", newline="")
    except OSError as error:
        raise SetupError(f"Cannot write {error.filename or folder}: {error.strerror or error}.") from error
    say(f"Wrote the demo's synthetic data to {folder}. To import it:")
    for name, command in _IMPORTS.items():
        say(f"  rankfill {command.format(shlex.quote(str(folder / name)))}")
