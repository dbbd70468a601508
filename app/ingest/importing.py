"""An import from end to end. The routes and the commands both come here."""

import json
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import pyarrow as pa

from rankfill._core.progress import Progress

from ..properties import decode_properties, merged
from ..read_ahead import read_ahead
from ..store.db.database import Database
from ..store.events.batch import EventBatch
from ..store.imports import staging
from ..store.imports.chunks import Chunk, ItemChunk, Titles, UserChunk
from ..store.imports.staging import Outcome
from ..store.items.catalogue import ItemFields
from ..store.ratings.batch import RatingBatch
from ..timestamps import UNSTAMPED, to_datetime
from .checks import matching
from .checks.feeds import Feed
from .checks.logs import check_clock, watched
from .chunking.cutting import event_chunks, item_chunks, rating_chunks, user_chunks
from .chunking.spool import Spool
from .columnar import distinct
from .columns.kinds import EVENTS, ITEMS, RATINGS, USERS
from .columns.other_kinds import advised_kind
from .errors import needing_scratch_space
from .findings import Findings
from .opening import open_table
from .options import ALL, EventOptions, FileOptions, ItemOptions, RatingOptions, UserOptions
from .readers.events import EventReader
from .readers.items import ItemReader
from .readers.ratings import RatingReader
from .readers.users import UserReader
from .report import EventImport, ItemImport, RatingImport, UserImport

# Enough to see whether the columns were understood.
PREVIEW_ROWS = 5


def _ignore_progress(stage: str, done: float) -> None:
    pass


def import_ratings(
    database: Database | None,
    path: Path,
    options: RatingOptions,
    bounds: tuple[float, float],
    progress: Progress = _ignore_progress,
) -> RatingImport:
    """Check the whole file, and then store it. A dry run needs no database."""
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    with ExitStack() as stack:
        rows = _Interactions(stack, progress, findings)
        with open_table(path, RATINGS, options, findings) as (table, layout):
            rows.take(RatingReader(table, layout, options, bounds, findings).batches())
        rows.check_items(database)
        chunks = rating_chunks(rows.spool.groups())
        if database is None or options.dry_run:
            outcome = Outcome(sum(len(chunk) - len(chunk.winners(staging.now()).rows) for chunk in chunks))
        else:
            outcome = rows.store(database, chunks)
    return RatingImport.model_validate(_report(findings, options, rows.spool.rows, outcome, rows.preview))


def import_events(
    database: Database | None,
    path: Path,
    options: EventOptions,
    progress: Progress = _ignore_progress,
    event_days: float | None = None,
) -> EventImport:
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    with ExitStack() as stack:
        rows = _Interactions(stack, progress, findings)
        with open_table(path, EVENTS, options, findings) as (table, layout):
            rows.take(EventReader(table, layout, options, findings).batches())
        rows.check_items(database)
        chunks = watched(event_chunks(rows.spool.groups(), findings), event_days, findings)
        if database is None or options.dry_run:
            outcome = Outcome(sum(len(chunk) - len(chunk.distinct()[0]) for chunk in chunks))
        else:
            outcome = rows.store(database, chunks)
    return EventImport.model_validate(_report(findings, options, rows.spool.rows, outcome, rows.preview))


def import_items(
    database: Database | None, path: Path, options: ItemOptions, progress: Progress = _ignore_progress
) -> ItemImport:
    """A dry run that has the database also says what the file would do to it."""
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    preview: list[dict[str, Any]] = []
    distinct_items = 0
    with _spool("item") as items:
        with open_table(path, ITEMS, options, findings) as (table, layout):
            reader = ItemReader(table, layout, options, findings, database)
            for batch, done in reader.batches():
                preview += batch.slice(0, PREVIEW_ROWS - len(preview)).to_pylist()
                items.add(batch)
                progress("Checking", done)
            if database:
                matching.check_catalogue(database, lambda: reader.ids, findings)
            whole = reader.ids if options.missing == "hide" else None
        feed = Feed(database, options, findings) if database else None

        def chunks() -> Iterator[Chunk]:
            nonlocal distinct_items
            # These come first, so that the file's own word on an item that has come back is the last.
            if feed and whole is not None:
                yield from feed.absences(whole, complete=items.rows > 0 and not reader.has_unknown_ids)
            for edits in item_chunks(items.groups(), findings):
                distinct_items += len(edits)
                if layout.site == "rankfill":
                    _leave_bare_items_so(edits)
                if feed:
                    feed.reconcile(edits)
                yield ItemChunk(edits)

        added = None
        if database is None or options.dry_run:
            deque(chunks(), maxlen=0)
        else:
            added = staging.run(database, chunks(), lambda done: progress("Storing", done)).added
    if feed:
        feed.warn()
    for row in preview:
        row["properties"] = row["properties"] and merged({}, json.loads(row["properties"]))
    report = _report(findings, options, items.rows, Outcome(items.rows - distinct_items, added), preview)
    return ItemImport.model_validate(report | {"hidden": feed.hidden if feed else 0})


def import_users(
    database: Database | None, path: Path, options: UserOptions, progress: Progress = _ignore_progress
) -> UserImport:
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    options = options.model_copy(update={"properties": options.properties or [ALL]})
    preview: list[dict[str, Any]] = []
    sizes: list[int] = []
    with _spool("user") as users:
        with open_table(path, USERS, options, findings) as (table, layout):
            for batch, done in UserReader(table, layout, options, findings, database).batches():
                preview += batch.slice(0, PREVIEW_ROWS - len(preview)).to_pylist()
                users.add(batch)
                progress("Checking", done)

        def chunks() -> Iterator[Chunk]:
            for edits in user_chunks(users.groups()):
                sizes.append(len(edits))
                yield UserChunk(edits)

        added = None
        if database is None or options.dry_run:
            deque(chunks(), maxlen=0)
        else:
            added = staging.run(database, chunks(), lambda done: progress("Storing", done)).added
    for row in preview:
        row["properties"] = merged({}, decode_properties(row["properties"]))
    outcome = Outcome(users.rows - sum(sizes), added)
    return UserImport.model_validate(_report(findings, options, users.rows, outcome, preview))


def _leave_bare_items_so(edits: dict[str, ItemFields]) -> None:
    """Our own export lists the items that only a rating or an event has created too.

    A title may have come with a log, so it counts only in an older export, which does not say. Any other
    content describes the item, since somebody may have filled it in.
    """
    for fields in edits.values():
        has_content = any(map(fields.get, ("tags", "description", "properties", "group")))
        fields["describes"] = has_content or fields.get("describes", bool(fields.get("title")))


class _Interactions:
    """Checked ratings or events, and the titles that came with them, held until the whole file has passed."""

    def __init__(self, stack: ExitStack, progress: Progress, findings: Findings) -> None:
        self.spool, self._titles = stack.enter_context(_spool("user")), stack.enter_context(_spool("item"))
        self.preview: list[dict[str, Any]] = []
        self._progress, self._findings = progress, findings
        self._some_items: list[str] = []

    def take(self, batches: Iterator[tuple[pa.RecordBatch, float]]) -> None:
        for batch, done in batches:
            for row in batch.slice(0, PREVIEW_ROWS - len(self.preview)).to_pylist():
                moment = None if row["timestamp"] == UNSTAMPED else to_datetime(row["timestamp"])
                self.preview.append({"title": None} | row | {"timestamp": moment})
            check_clock(np.asarray(batch["timestamp"]), self._findings)
            self.spool.add(batch.select([name for name in batch.schema.names if name != "title"]))
            if "title" in batch.schema.names:
                self._titles.add(_first_titles(batch))
            elif not self._some_items:
                self._some_items = distinct(batch["item"])[0][: matching.SAMPLED_IDS].to_pylist()
            self._progress("Checking", done)

    def check_items(self, database: Database | None) -> None:
        if database:
            matching.check_log(database, self._some_items, self._findings)

    def store(self, database: Database, batches: Iterator[RatingBatch | EventBatch]) -> Outcome:
        def chunks() -> Iterator[Chunk]:
            staged = 0
            for chunk in read_ahead(batches):
                yield chunk
                staged += len(chunk)
                self._progress("Preparing", staged / self.spool.rows)
            yield from map(Titles, item_chunks(self._titles.groups(), self._findings))

        return staging.run(database, chunks(), lambda done: self._progress("Storing", done))


@contextmanager
def _spool(key: str) -> Iterator[Spool]:
    with needing_scratch_space(), TemporaryFile(prefix="rankfill-") as file:
        yield Spool(key, file)


def _first_titles(batch: pa.RecordBatch) -> pa.RecordBatch:
    titled = batch.select(["item", "title"]).drop_null()
    return titled.take(np.unique(distinct(titled["item"])[1], return_index=True)[1])


def _report(
    findings: Findings, options: FileOptions, accepted: int, outcome: Outcome, preview: list[dict[str, Any]]
) -> dict[str, Any]:
    return {
        "accepted": accepted,
        "superseded": outcome.superseded,
        "new": outcome.added,
        "existing": None if outcome.added is None else accepted - outcome.added,
        "skipped": findings.skipped,
        "errors": findings.errors,
        "problems": sorted(findings.problems.values(), key=lambda group: (not group.bad, -group.count)),
        "looks_like": advised_kind(findings.warnings.values()),
        "warnings": sorted(findings.warnings.values()),
        "summary": findings.detected.summary(),
        "dry_run": options.dry_run,
        "detected": findings.detected,
        "preview": preview,
    }
