"""The commands import, import-events, import-items and import-users."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...ingest.options import EventOptions, ItemOptions, RatingOptions, UserOptions
from ..display import AsJson, count_of, print_json, print_table, progress_bar, say, warn
from ..files import InputFile, readable
from ..flags import errors_in_flags, in_flags, validated, with_flags
from ..options import DatabaseUrl

if TYPE_CHECKING:
    from ...ingest.report import ImportReport
    from ...store.db.database import Database

# Enough to show a pattern, without pushing the summary off the screen.
_ERRORS_SHOWN = 10


@with_flags(RatingOptions)
def import_ratings(
    file: InputFile, as_json: AsJson = False, database_url: DatabaseUrl = None, **flags: Any
) -> None:
    """Import a ratings file, all or nothing.

    It may be delimited text, JSON, JSON Lines, Parquet or xlsx; plain, compressed or in a zip.
    """
    from ...ingest import importing
    from ...settings import load_settings

    options, settings = validated(RatingOptions, flags), load_settings(database_url=database_url)
    with _importing(file, settings.database_url, options.dry_run) as (database, path, progress):
        report = importing.import_ratings(database, path, options, settings.rating_range, progress)
    if as_json:
        return print_json(report)
    _print_reading(report)
    print_table(
        ["User", "Item", "Rating", "Time (UTC)", "Title"],
        [
            (row.user, row.item, f"{row.rating:.15g}", _moment(row.timestamp), row.title)
            for row in report.preview
        ],
    )
    return _print_outcome(report, "rating")


@with_flags(EventOptions)
def import_events(
    file: InputFile, as_json: AsJson = False, database_url: DatabaseUrl = None, **flags: Any
) -> None:
    """Import a log of views, plays or orders, all or nothing.

    Importing it again changes nothing.
    """
    from ...ingest import importing
    from ...settings import load_settings

    options, settings = validated(EventOptions, flags), load_settings(database_url=database_url)
    with _importing(file, settings.database_url, options.dry_run) as (database, path, progress):
        report = importing.import_events(database, path, options, progress, settings.event_days)
    if as_json:
        return print_json(report)
    _print_reading(report)
    print_table(
        ["User", "Item", "Type", "Value", "Time (UTC)"],
        [
            (row.user, row.item, row.type, f"{row.value:.15g}", _moment(row.timestamp))
            for row in report.preview
        ],
    )
    return _print_outcome(report, "event", "came before")


@with_flags(ItemOptions)
def import_items(
    file: InputFile, as_json: AsJson = False, database_url: DatabaseUrl = None, **flags: Any
) -> None:
    """Import a catalogue of titles, tags, descriptions and properties.

    A missing column or a blank cell leaves what is stored as it is.
    """
    from ...ingest import importing
    from ...settings import load_settings

    options, settings = validated(ItemOptions, flags), load_settings(database_url=database_url)
    # Only the store can tell how many items would be hidden.
    storeless = options.dry_run and options.missing == "keep"
    with _importing(file, settings.database_url, storeless) as (database, path, progress):
        report = importing.import_items(database, path, options, progress)
    if as_json:
        return print_json(report)
    _print_reading(report)
    hidden = {True: "yes", False: "no", None: None}
    print_table(
        ["Item", "Title", "Tags", "Hidden", "Properties"],
        [
            (
                row.item,
                row.title,
                ", ".join(row.tags or ()) or None,
                hidden[row.hidden],
                _as_json(row.properties),
            )
            for row in report.preview
        ],
    )
    _print_outcome(report, "item")
    if report.hidden:
        say(f"{'Would hide' if report.dry_run else 'Hid'} {count_of(report.hidden, 'item')} not in the file.")
    return None


@with_flags(UserOptions)
def import_users(
    file: InputFile, as_json: AsJson = False, database_url: DatabaseUrl = None, **flags: Any
) -> None:
    """Import users' properties, which inform the model unless a name begins with _.

    Every column but the ids is one, unless --properties names some.
    """
    from ...ingest import importing
    from ...settings import load_settings

    options, settings = validated(UserOptions, flags), load_settings(database_url=database_url)
    with _importing(file, settings.database_url, options.dry_run) as (database, path, progress):
        report = importing.import_users(database, path, options, progress)
    if as_json:
        return print_json(report)
    _print_reading(report)
    print_table(["User", "Properties"], [(row.user, _as_json(row.properties)) for row in report.preview])
    return _print_outcome(report, "user")


@contextmanager
def _importing(
    file: Path, url: str, storeless: bool
) -> Iterator[tuple["Database | None", Path, Callable[[str, float], None]]]:
    with (
        readable(file) as path,
        _store(url, storeless) as database,
        errors_in_flags(),
        progress_bar("Reading") as progress,
    ):
        yield database, path, progress


@contextmanager
def _store(url: str, storeless: bool) -> Iterator["Database | None"]:
    from ...store.db.schema import open_database
    from ...store.imports import staging

    if storeless:
        yield None
        return
    with open_database(url) as database:
        staging.resume(database, stalled_seconds=0)
        try:
            yield database
        except KeyboardInterrupt:
            if staging.count_unfinished(database):
                warn(
                    "The file had been accepted whole. A server, or the next command that uses "
                    "the store, will finish storing it."
                )
            raise


def _moment(timestamp: datetime | None) -> str | None:
    return str(timestamp)[:19] if timestamp else None


def _as_json(properties: Mapping[str, object] | None) -> str | None:
    return json.dumps(properties, ensure_ascii=False) if properties else None


def _print_reading(report: "ImportReport") -> None:
    detected = report.detected
    facts = detected.model_dump(exclude_none=True, exclude={"columns", "quote", "escape"})
    say("Read as: " + ", ".join(f"{name.replace('_', ' ')} {value!r}" for name, value in facts.items()))
    say(f"Columns: {report.summary}")
    say("")


def _print_outcome(report: "ImportReport", noun: str, repeat: str = "lost to a later one") -> None:
    if report.accepted:
        say("")
    for warning in report.warnings:
        warn(in_flags(warning))
    for error in report.errors[:_ERRORS_SHOWN]:
        warn(f"Skipped line {error.line}: {in_flags(error.reason)}.")
    repeats = f", of which {report.superseded:,} {repeat}" if report.superseded else ""
    skipped = f" Skipped {count_of(report.skipped, 'row')}." if report.skipped else ""
    verb = "A dry run: would import" if report.dry_run else "Imported"
    say(f"{verb} {count_of(report.accepted, noun)}{repeats}.{skipped}", "bold")
    if report.existing:
        say(f"New: {report.new:,}. Already there: {report.existing:,}.")
