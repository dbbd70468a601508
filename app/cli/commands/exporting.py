"""The commands export, export-events, export-items and backup."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from ...ingest.options import ExportFormat, Subject
from ..display import AsJson, count_of, progress_bar, say
from ..files import STANDARD_STREAM, Force, Format, existing_store, format_of, output_to, written_whole
from ..options import DatabaseUrl

OutputFile = Annotated[Path, typer.Argument(metavar="FILE", help="Where to write, or - for standard output.")]


def export_command(subject: Subject) -> Callable[..., None]:
    def command(
        file: OutputFile,
        export_format: Format = None,
        force: Force = False,
        as_json: AsJson = False,
        database_url: DatabaseUrl = None,
    ) -> None:
        _export(subject, file, export_format, force, as_json, database_url)

    command.__doc__ = f"Write all the {subject} to a file that imports back unchanged."
    command.__doc__ += "\n\nA name that ends in .gz is compressed."
    return command


def _export(
    subject: Subject,
    file: Path,
    export_format: ExportFormat | None,
    force: bool,
    as_json: bool,
    database_url: str | None,
) -> None:
    from ...ingest.exporting import EXPORTS
    from ...store.db.state import current_state

    export = EXPORTS[subject]
    export_format = export_format or format_of(file)
    written = 0
    with existing_store(database_url) as (_, database), ExitStack() as stack:
        output = stack.enter_context(output_to(file, force, database))
        progress = stack.enter_context(progress_bar("Exporting"))
        total = getattr(current_state(database), subject)

        def pages() -> Iterator[object]:
            nonlocal written
            for page in stack.enter_context(closing(export.pages(database))):
                written += export.rows_in(page)
                progress("Exporting", written / max(total, 1))
                yield page

        for piece in export.file_of(pages(), export_format):
            output.write(piece)
    if as_json:
        summary = {"file": str(file), "format": export_format, subject: written}
        typer.echo(json.dumps(summary), err=file == STANDARD_STREAM)
    elif file != STANDARD_STREAM:
        say(f"Exported {count_of(written, subject.removesuffix('s'))} to {file}.")


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write the copy.")],
    force: Force = False,
    as_json: AsJson = False,
    database_url: DatabaseUrl = None,
) -> None:
    """Copy a SQLite store safely, even while it is in use.

    The copy is a whole store: ratings, events, items, models and jobs. To restore it, serve from it.
    """
    from ...settings import load_settings
    from ...store.db.backup import back_up
    from ...store.db.database import Database

    # The store is not migrated first: a backup is what one takes before an upgrade.
    with (
        Database(load_settings(database_url=database_url).database_url) as database,
        written_whole(file, force, database) as partial,
        progress_bar("Copying") as progress,
    ):
        back_up(database, partial, lambda done: progress("Copying", done))
    size = file.stat().st_size
    if as_json:
        typer.echo(json.dumps({"file": str(file), "bytes": size}))
    else:
        say(f"Copied {database} to {file} ({size / 1e6:,.1f} MB).")
