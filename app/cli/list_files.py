"""Every user's list in one file, with a row for each listed item."""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from ..ingest.options import ExportFormat
from ..ingest.values.exported import escape
from ..serving.answers import Answers
from ..serving.requests import ListRequest
from ..store.db.database import Database
from ..store.users import list_users

Row = dict[str, Any]

# Read in one query. More take fewer queries, and more memory.
_USERS_AT_ONCE = 1_000
# Written in one batch, which in Parquet is a row group. More compress better, and take more memory.
_ROWS_AT_ONCE = 10_000
_TEXT = pa.string()
_COLUMNS = {
    **{"user": _TEXT, "position": pa.int64(), "item": _TEXT, "title": _TEXT},
    **dict.fromkeys(("score", "rating", "stddev", "low", "high"), pa.float64()),
    **{"basis": _TEXT, "model": pa.int64()},
}


def rows_of_all(database: Database, request: ListRequest, on_user: Callable[[], None]) -> Iterator[Row]:
    """Each list is a request of its own, so no transaction stays open for the length of the run."""
    answers, last_key = Answers(database), 0
    answers.recommend(request)  # Refuses a bad filter or cap, even if there is no user.
    while users := list_users(database, _USERS_AT_ONCE, last_key):
        for user in users:
            answer = answers.recommend(request._replace(user=user.id)).model_dump()
            for position, entry in enumerate(answer.pop("items"), start=request.options.offset + 1):
                yield {"user": user.id, "position": position, **entry, **answer}
            on_user()
        last_key = users[-1].key


def write_rows(
    output: BinaryIO, rows: Iterable[Row], request: ListRequest, file_format: ExportFormat
) -> None:
    """Reasons and properties have parts, so in CSV and Parquet they are JSON text."""
    if file_format == "jsonl":
        output.writelines(f"{json.dumps(row)}\n".encode() for row in rows)
        return
    options = request.options
    nested = ["because", "because_events"] * options.explain + ["properties"] * options.with_properties
    schema = pa.schema(_COLUMNS | dict.fromkeys(nested, _TEXT))
    flat = (row | {name: json.dumps(row[name], ensure_ascii=False) for name in nested} for row in rows)
    # The first rows come before the header, so that a refused request prints nothing.
    page = list(islice(flat, _ROWS_AT_ONCE))
    with (pyarrow.csv.CSVWriter if file_format == "csv" else pq.ParquetWriter)(output, schema) as writer:
        while page:
            columns = pa.RecordBatch.from_pylist(page, schema).columns
            if file_format == "csv":
                columns = [escape(column) if column.type == _TEXT else column for column in columns]
            writer.write_batch(pa.record_batch(columns, schema=schema))
            page = list(islice(flat, _ROWS_AT_ONCE))
