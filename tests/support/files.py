"""Files for the reader, and short ways to see what it makes of them."""

import io
import tempfile
import zipfile
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rankfill._app.errors import InvalidInputError
from rankfill._app.ingest.columns.kinds import ITEMS, RATINGS
from rankfill._app.ingest.findings import Findings
from rankfill._app.ingest.options import ItemOptions, RatingOptions
from rankfill._app.ingest.readers.items import ItemReader
from rankfill._app.ingest.readers.ratings import RatingReader
from rankfill._app.ingest.source.opening import open_table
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
    def times(self):
        return [None if micros == UNSTAMPED else to_datetime(micros) for micros in self["timestamp"]]


@contextmanager
def on_disk(content):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        yield path


def read(content, **given):
    options = RatingOptions(**given)
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    with on_disk(content) as path, open_table(path, RATINGS, options, findings) as (table, layout):
        return Reading(RatingReader(table, layout, options, ANY_RATING, findings).batches(), findings)


def read_items(content, **given):
    options = ItemOptions(**given)
    findings = Findings(skip_bad_rows=options.on_error == "skip")
    with on_disk(content) as path, open_table(path, ITEMS, options, findings) as (table, layout):
        return Reading(ItemReader(table, layout, options, findings).batches(), findings)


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
