"""Every user's list in one file, with a row for each listed item."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from rankfill._core.arrays import Integers

from ..ingest.options import ExportFormat
from ..ingest.values.exported import escape
from ..serving.answers import Answers
from ..serving.loop.ledger import Ledger
from ..serving.requests import ListRequest
from ..store.users import list_users
from .display import warn

Row = dict[str, Any]

# Read in one query. More take fewer queries, and more memory.
_USERS_AT_ONCE = 1_000
# Written in one batch, which in Parquet is a row group. More compress better, and take more memory.
_ROWS_AT_ONCE = 10_000
# Lists are written down this often, and their rows are held back until then.
_SECONDS_BETWEEN_WRITES = 1
_TEXT = pa.string()
_COLUMNS = {
    **{"user": _TEXT, "position": pa.int64(), "item": _TEXT, "title": _TEXT},
    **dict.fromkeys(("score", "rating", "stddev", "low", "high"), pa.float64()),
    **{"basis": _TEXT, "model": pa.int64()},
}


def rows_of_all(
    answers: Answers,
    ledger: Ledger,
    request: ListRequest,
    most_users: int | None,
    on_user: Callable[[], None],
) -> Iterator[Row]:
    """An item that `most_users` users have got is left out of the lists of those who come after them.

    A list is recorded before its rows are given out, since whoever reads them may take any time.
    """
    rows: list[Row] = []
    written_at = time.monotonic()
    for theirs in _rows_by_user(answers, ledger, request, most_users):
        rows += theirs
        on_user()
        if len(rows) >= _ROWS_AT_ONCE or time.monotonic() - written_at > _SECONDS_BETWEEN_WRITES:
            yield from _once_recorded(ledger, rows)
            rows, written_at = [], time.monotonic()
    yield from _once_recorded(ledger, rows)


def _once_recorded(ledger: Ledger, rows: list[Row]) -> list[Row]:
    while ledger.flush():
        pass
    return rows


def _rows_by_user(
    answers: Answers, ledger: Ledger, request: ListRequest, most_users: int | None
) -> Iterator[list[Row]]:
    """Each list is a request of its own, so no transaction stays open for the length of the run."""
    ask = answers.recommend if request.similar_to is None else answers.similar
    # Refuses a bad filter or cap, even if there is no user.
    preview = ask(request._replace(options=request.options.model_copy(update={"record": False})))
    for warning in preview.warnings or ():
        warn(warning)
    last_key, got = 0, Counter[str]()
    while users := list_users(ledger.database, _USERS_AT_ONCE, last_key):
        for user in users:
            answer = ask(request._replace(user=user.id)).model_dump(exclude={"warnings"})
            entries = answer.pop("items")
            yield [
                {"user": user.id, "position": position, **entry, **answer}
                for position, entry in enumerate(entries, start=request.options.offset + 1)
            ]
            if most_users is not None:
                got.update(items := [entry["item"] for entry in entries])
                if full := [item for item in items if got[item] == most_users]:
                    request = request._replace(withheld=_with_keys(request.withheld, answers, full))
        last_key = users[-1].key


def _with_keys(keys: Integers | None, answers: Answers, items: list[str]) -> Integers:
    key_of = answers.view().catalogue.key_of
    more = np.array([key_of.get(item, 0) for item in items])
    return more if keys is None else np.append(keys, more)


def write_rows(
    output: BinaryIO, rows: Iterable[Row], request: ListRequest, file_format: ExportFormat
) -> None:
    """Reasons and properties have parts, so in CSV and Parquet they are JSON text."""
    if file_format == "jsonl":
        output.writelines(f"{json.dumps(row)}\n".encode() for row in rows)
        return
    # The first rows come before the header, so that a refused request prints nothing.
    page, options = list(islice(rows := iter(rows), _ROWS_AT_ONCE)), request.options
    # A placement's stored options can add columns too.
    explains = options.explain or any("because" in row for row in page)
    describes = options.with_properties or any("properties" in row for row in page)
    nested = ["because", "because_events"] * explains + ["properties"] * describes
    columns = _COLUMNS | dict.fromkeys(nested, _TEXT)
    if options.placement is not None:
        columns |= {"list": _TEXT, "arm": _TEXT} | ({"exploring": pa.bool_()} if explains else {})
    schema = pa.schema(columns)
    with (pyarrow.csv.CSVWriter if file_format == "csv" else pq.ParquetWriter)(output, schema) as writer:
        while page:
            flat = [
                row | {name: json.dumps(row.get(name), ensure_ascii=False) for name in nested} for row in page
            ]
            arrays = pa.RecordBatch.from_pylist(flat, schema).columns
            if file_format == "csv":
                arrays = [escape(array) if array.type == _TEXT else array for array in arrays]
            writer.write_batch(pa.record_batch(arrays, schema=schema))
            page = list(islice(rows, _ROWS_AT_ONCE))
