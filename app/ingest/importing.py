"""An import from end to end. The routes and the commands both come here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import pyarrow as pa

from ..read_ahead import read_ahead
from ..store.db.database import Database
from ..store.imports import staging
from ..store.imports.chunks import Chunk, ItemChunk, Titles
from ..timestamps import UNSTAMPED, to_datetime
from .chunking.cutting import item_chunks, rating_chunks
from .chunking.spool import Spool
from .columns.kinds import ITEMS, RATINGS
from .errors import needing_scratch_space
from .findings import Findings
from .options import FileOptions, ItemOptions, RatingOptions
from .readers.items import ItemReader
from .readers.ratings import RatingReader
from .report import ItemImport, RatingImport
from .source.opening import open_table
from .values.columnar import distinct

PREVIEW_ROWS = 5

Progress = Callable[[str, float], None]
"""Told a stage, and how much of it is done, from 0 to 1."""


def _unwatched(stage: str, done: float) -> None:
    pass


def import_ratings(
    database: Database | None,
    path: Path,
    options: RatingOptions,
    bounds: tuple[float, float],
    progress: Progress = _unwatched,
) -> RatingImport:
    """Check the whole file, and then store it. A dry run needs no database."""
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    preview: list[dict[str, Any]] = []
    with _spool("user") as ratings, _spool("item") as titles:
        with open_table(path, RATINGS, options, findings) as (table, layout):
            for batch, done in RatingReader(table, layout, options, bounds, findings).batches():
                preview += batch.slice(0, PREVIEW_ROWS - len(preview)).to_pylist()
                ratings.add(batch.select(["user", "item", "rating", "timestamp"]))
                if "title" in batch.schema.names:
                    titles.add(_first_titles(batch))
                progress("Checking", done)

        def chunks() -> Iterator[Chunk]:
            staged = 0
            for chunk in read_ahead(rating_chunks(ratings.groups())):
                yield chunk
                staged += len(chunk)
                progress("Preparing", staged / ratings.rows)
            for edits in item_chunks(titles.groups()):
                yield Titles(edits)

        if database is None or options.dry_run:
            superseded = sum(
                len(chunk) - len(chunk.winners(staging.now()).rows)
                for chunk in rating_chunks(ratings.groups())
            )
        else:
            superseded = staging.run(database, chunks(), lambda done: progress("Storing", done))
    for row in preview:
        row.setdefault("title", None)
        row["timestamp"] = None if row["timestamp"] == UNSTAMPED else to_datetime(row["timestamp"])
    return RatingImport.model_validate(_report(findings, options, ratings.rows, superseded, preview))


def import_items(
    database: Database | None, path: Path, options: ItemOptions, progress: Progress = _unwatched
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
            distinct_items = sum(map(len, item_chunks(items.groups())))
        else:
            staging.run(database, chunks(), lambda done: progress("Storing", done))
    return ItemImport.model_validate(
        _report(findings, options, items.rows, items.rows - distinct_items, preview)
    )


@contextmanager
def _spool(key: str) -> Iterator[Spool]:
    with needing_scratch_space(), TemporaryFile(prefix="rankfill-") as file:
        yield Spool(key, file)


def _first_titles(batch: pa.RecordBatch) -> pa.RecordBatch:
    titled = batch.select(["item", "title"]).drop_null()
    return titled.take(np.unique(distinct(titled["item"])[1], return_index=True)[1])


def _report(
    findings: Findings, options: FileOptions, accepted: int, superseded: int, preview: list[dict[str, Any]]
) -> dict[str, Any]:
    return {
        "accepted": accepted,
        "superseded": superseded,
        "skipped": findings.skipped,
        "errors": findings.errors,
        "warnings": sorted(findings.warnings.values()),
        "dry_run": options.dry_run,
        "detected": findings.detected,
        "preview": preview,
    }
