"""Files for the reader, and short ways to see what it makes of them."""

import io
import json
import tempfile
import zipfile
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rankfill._app.errors import InvalidInputError
from rankfill._app.ingest.columns.kinds import EVENTS, ITEMS, RATINGS
from rankfill._app.ingest.findings import Findings
from rankfill._app.ingest.opening import open_table
from rankfill._app.ingest.options import EventOptions, ItemOptions, RatingOptions
from rankfill._app.ingest.readers.events import EventReader
from rankfill._app.ingest.readers.items import ItemReader
from rankfill._app.ingest.readers.ratings import RatingReader
from rankfill._app.timestamps import UNSTAMPED, to_datetime

ANY_RATING = (-1e9, 1e9)


class Reading:
    def __init__(self, batches, findings):
        self.records = [row for batch, _ in batches for row in batch.to_pylist()]
        self.detected, self.skipped = findings.detected, findings.skipped
        self.warnings = " ".join(findings.warnings.values())
        self.errors = {error.line: error.reason for error in findings.errors}

    def __getitem__(self, column):
        return [row[column] for row in self.records]

    @property
    def rows(self):
        return [(row["user"], row["item"], row["rating"]) for row in self.records]

    @property
    def events(self):
        return [(row["user"], row["item"], row["type"], row["value"]) for row in self.records]

    @property
    def properties(self):
        return [json.loads(text or "{}") for text in self["properties"]]

    @property
    def times(self):
        return [None if micros == UNSTAMPED else to_datetime(micros) for micros in self["timestamp"]]


@contextmanager
def on_disk(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        yield path


def _read(content, kind, options, reader):
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    with on_disk(content) as path, open_table(path, kind, options, findings) as (table, layout):
        return Reading(reader(table, layout, options, findings=findings).batches(), findings)


def read(content, **given):
    return _read(content, RATINGS, RatingOptions(**given), partial(RatingReader, bounds=ANY_RATING))


def read_events(content, **given):
    return _read(content, EVENTS, EventOptions(**given), EventReader)


def read_items(content, **given):
    return _read(content, ITEMS, ItemOptions(**given), ItemReader)


def refusal(content, reader=read, error=InvalidInputError, **given):
    """The message with which the file is refused."""
    with pytest.raises(error) as caught:
        reader(content, **given)
    return caught.value.detail


def utc(*fields):
    return datetime(*fields, tzinfo=UTC)


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(**sheets):
    """Each sheet is a list of rows, or a dict of cells such as {"A1": 7}."""
    book, packed = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            if isinstance(rows, dict):
                sheet[row] = rows[row]
            else:
                sheet.append(list(row))
    book.save(packed)
    return packed.getvalue()


def parquet(columns, **options):
    packed = io.BytesIO()
    pq.write_table(pa.table(columns), packed, **options)
    return packed.getvalue()
