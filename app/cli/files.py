"""The files and the store that a command works on."""

import gzip
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, BinaryIO, cast

import typer

from ..errors import ConflictError, SetupError
from ..ingest.options import ExportFormat

if TYPE_CHECKING:
    from ..settings import Settings
    from ..store.db.database import Database

STANDARD_STREAM = Path("-")
InputFile = Annotated[
    Path, typer.Argument(metavar="FILE", readable=False, help="The file, or - for standard input.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")]
Format = Annotated[ExportFormat | None, typer.Option("--format", show_default="from the name of FILE")]

_SUFFIXES: dict[str, ExportFormat] = {
    "": "csv",
    ".csv": "csv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".parquet": "parquet",
}


def format_of(file: Path) -> ExportFormat:
    if (found := _SUFFIXES.get(Path(file.name.lower().removesuffix(".gz")).suffix)) is None:
        raise typer.BadParameter("end it in .csv, .jsonl or .parquet, or pass --format", param_hint="FILE")
    return found


@contextmanager
def readable(path: Path) -> Iterator[Path]:
    """A file that can be read more than once, which a pipe cannot."""
    with _naming(path, "read"), TemporaryDirectory(prefix="rankfill-") as folder:
        if path != STANDARD_STREAM and path.is_file():
            yield path
            return
        copy = Path(folder, "input")
        with copy.open("wb") as file:
            if path == STANDARD_STREAM:
                shutil.copyfileobj(sys.stdin.buffer, file)
            else:
                with path.open("rb") as pipe:
                    shutil.copyfileobj(pipe, file)
        yield copy


@contextmanager
def written_whole(path: Path, force: bool, database: "Database | None") -> Iterator[Path]:
    """A path to write, which becomes `path` only once it is complete and on disk."""
    from ..store.db.backup import lists_file

    files = (database.path, lists_file(database.path)) if database and database.path else ()
    store = [Path(f"{file}{suffix}") for file in files for suffix in ("", "-wal", "-shm")]
    with _naming(path, "write"):
        if path.resolve() in store:
            raise ConflictError(f"{path} is the store itself. Choose another name.")
        if path.exists() and not path.is_file():
            raise ConflictError(f"{path} is not an ordinary file. Give the name of a file to write.")
        if path.exists() and not force:
            raise ConflictError(f"{path} exists already. Choose another name, or pass --force to replace it.")
        with TemporaryDirectory(prefix=".rankfill-", dir=path.resolve().parent) as folder:
            partial = Path(folder, "partial")
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(path.resolve())


@contextmanager
def output_to(file: Path, force: bool, database: "Database | None") -> Iterator[BinaryIO]:
    """Standard output, or a file that is written whole. A name that ends in .gz is compressed."""
    with ExitStack() as stack:
        output = sys.stdout.buffer
        if file != STANDARD_STREAM:
            output = stack.enter_context(stack.enter_context(written_whole(file, force, database)).open("wb"))
        if file.name.lower().endswith(".gz"):
            output = cast(BinaryIO, stack.enter_context(gzip.GzipFile("", "wb", 6, output)))
        yield output


@contextmanager
def existing_store(
    database_url: str | None, finish_imports: bool = True
) -> Iterator[tuple["Settings", "Database"]]:
    """In the wrong folder, a command that only reads should say so, and not leave an empty store behind."""
    from ..settings import load_settings
    from ..store.db.database import Database
    from ..store.db.schema import migrate
    from ..store.imports import staging

    settings = load_settings(database_url=database_url)
    with Database(settings.database_url) as database:
        if database.path and not database.path.exists():
            raise SetupError(
                f"There is no store at {database}. Import some data first, or set RANKFILL_DATABASE_URL."
            )
        migrate(database)
        if finish_imports:
            staging.resume(database, stalled_seconds=0)
        yield settings, database


@contextmanager
def _naming(path: Path, verb: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SetupError(f"Cannot {verb} {path}: {error.strerror or error}.") from error
