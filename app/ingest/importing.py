"""An import from end to end. The routes and the commands both come here."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import pyarrow as pa

from rankfill._core.progress import Progress

from ..properties import merged
from ..read_ahead import read_ahead
from ..store.db.database import Database
from ..store.events.batch import EventBatch
from ..store.imports import staging
from ..store.imports.chunks import Chunk, ItemChunk, Titles
from ..store.imports.staging import Outcome
from ..store.ratings.batch import RatingBatch
from ..timestamps import UNSTAMPED, to_datetime
from .chunking.cutting import event_chunks, item_chunks, rating_chunks
from .chunking.spool import Spool
from .columnar import distinct
from .columns.kinds import EVENTS, ITEMS, RATINGS
from .columns.other_kinds import advised_kind
from .errors import needing_scratch_space
from .findings import Findings
from .opening import open_table
from .options import EventOptions, FileOptions, ItemOptions, RatingOptions
from .readers.events import EventReader
from .readers.items import ItemReader
from .readers.ratings import RatingReader
from .report import EventImport, ItemImport, RatingImport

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
        rows = _Interactions(stack, progress)
        with open_table(path, RATINGS, options, findings) as (table, layout):
            rows.take(RatingReader(table, layout, options, bounds, findings).batches())
        chunks = rating_chunks(rows.spool.groups())
        if database is None or options.dry_run:
            outcome = Outcome(sum(len(chunk) - len(chunk.winners(staging.now()).rows) for chunk in chunks))
        else:
            outcome = rows.store(database, chunks)
    return RatingImport.model_validate(_report(findings, options, rows.spool.rows, outcome, rows.preview))


def import_events(
    database: Database | None, path: Path, options: EventOptions, progress: Progress = _ignore_progress
) -> EventImport:
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    with ExitStack() as stack:
        rows = _Interactions(stack, progress)
        with open_table(path, EVENTS, options, findings) as (table, layout):
            rows.take(EventReader(table, layout, options, findings).batches())
        chunks = event_chunks(rows.spool.groups(), findings)
        if database is None or options.dry_run:
            outcome = Outcome(sum(len(chunk) - len(chunk.distinct()[0]) for chunk in chunks))
        else:
            outcome = rows.store(database, chunks)
    return EventImport.model_validate(_report(findings, options, rows.spool.rows, outcome, rows.preview))


def import_items(
    database: Database | None, path: Path, options: ItemOptions, progress: Progress = _ignore_progress
) -> ItemImport:
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    preview: list[dict[str, Any]] = []
    distinct_items = 0
    with _spool("item") as items:
        with open_table(path, ITEMS, options, findings) as (table, layout):
            for batch, done in ItemReader(table, layout, options, findings).batches():
                preview += batch.slice(0, PREVIEW_ROWS - len(preview)).to_pylist()
                items.add(batch)
                progress("Checking", done)

        def chunks() -> Iterator[Chunk]:
            nonlocal distinct_items
            for edits in item_chunks(items.groups()):
                distinct_items += len(edits)
                yield ItemChunk(edits)

        if database is None or options.dry_run:
            distinct_items, added = sum(map(len, item_chunks(items.groups()))), None
        else:
            added = staging.run(database, chunks(), lambda done: progress("Storing", done)).added
    for row in preview:
        row["properties"] = row["properties"] and merged({}, json.loads(row["properties"]))
    return ItemImport.model_validate(
        _report(findings, options, items.rows, Outcome(items.rows - distinct_items, added), preview)
    )


class _Interactions:
    """Checked ratings or events, and the titles that came with them, held until the whole file has passed."""

    def __init__(self, stack: ExitStack, progress: Progress) -> None:
        self.spool, self._titles = stack.enter_context(_spool("user")), stack.enter_context(_spool("item"))
        self.preview: list[dict[str, Any]] = []
        self._progress = progress

    def take(self, batches: Iterator[tuple[pa.RecordBatch, float]]) -> None:
        for batch, done in batches:
            for row in batch.slice(0, PREVIEW_ROWS - len(self.preview)).to_pylist():
                moment = None if row["timestamp"] == UNSTAMPED else to_datetime(row["timestamp"])
                self.preview.append({"title": None} | row | {"timestamp": moment})
            self.spool.add(batch.select([name for name in batch.schema.names if name != "title"]))
            if "title" in batch.schema.names:
                self._titles.add(_first_titles(batch))
            self._progress("Checking", done)

    def store(self, database: Database, batches: Iterator[RatingBatch | EventBatch]) -> Outcome:
        def chunks() -> Iterator[Chunk]:
            staged = 0
            for chunk in read_ahead(batches):
                yield chunk
                staged += len(chunk)
                self._progress("Preparing", staged / self.spool.rows)
            yield from map(Titles, item_chunks(self._titles.groups()))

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
        "dry_run": options.dry_run,
        "detected": findings.detected,
        "preview": preview,
    }
