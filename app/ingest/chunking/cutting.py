"""Cuts checked rows into the chunks that the store applies, one to a transaction."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...limits import MAX_EVENT_VALUE, MAX_PROPERTIES
from ...properties import Properties, decode_properties, merged
from ...store.credit_log import ATTRIBUTION
from ...store.events.batch import EventBatch
from ...store.items.catalogue import ItemFields
from ...store.ratings.batch import RatingBatch
from ...timestamps import UNSTAMPED
from ..columnar import distinct
from ..errors import FileError, excerpt, excerpts
from ..findings import Findings

# Each holds the write lock for a few tenths of a second at most.
RATINGS_PER_CHUNK = 100_000
EVENTS_PER_CHUNK = 50_000
ITEMS_PER_CHUNK = 5_000
# Descriptions can be long, so a chunk of items is bounded by size too.
_ITEM_BYTES_PER_CHUNK = 8 << 20

Edit = TypeVar("Edit")

_Coded = tuple[list[str], NDArray[np.int64]]


def rating_chunks(groups: Iterable[pa.RecordBatch]) -> Iterator[RatingBatch]:
    for group in groups:
        values, timestamps = np.asarray(group["rating"]), np.asarray(group["timestamp"])
        for rows, (user_ids, users), (item_ids, items) in _cuts(group, RATINGS_PER_CHUNK):
            said = _attributions(group, rows)
            yield RatingBatch(user_ids, item_ids, users, items, values[rows], timestamps[rows], said)


def event_chunks(groups: Iterable[pa.RecordBatch], findings: Findings) -> Iterator[EventBatch]:
    for group in groups:
        values, timestamps = np.asarray(group["value"]), np.asarray(group["timestamp"])
        names, codes = distinct(group["type"])
        for rows, (user_ids, users), (item_ids, items) in _cuts(group, EVENTS_PER_CHUNK):
            type_names, types = _renumber(names, codes[rows])
            said = _attributions(group, rows)
            batch = EventBatch(
                user_ids, item_ids, type_names, users, items, types, values[rows], timestamps[rows], said
            )
            yield _with_repeats_settled(batch, findings)


def _attributions(group: pa.RecordBatch, rows: NDArray[np.intp]) -> NDArray[Any] | None:
    if not (names := {"list", "revenue"} & set(group.schema.names)):
        return None
    attributions = np.full(len(rows), np.array((0, np.nan), ATTRIBUTION))
    for name in names:
        attributions[name] = np.asarray(group[name])[rows]
    return attributions


def _with_repeats_settled(batch: EventBatch, findings: Findings) -> EventBatch:
    """With no dates, ten plays of a song are ten equal rows and one event, so that event gets their sum."""
    firsts, lasts = batch.distinct()
    if len(firsts) == len(batch):
        return batch
    undated = batch.timestamps == UNSTAMPED
    if ((batch.values[firsts] != batch.values[lasts]) & ~undated[firsts]).any():
        findings.warn(
            "repeats",
            "Some rows have the same user, item, type and time, but different values. "
            "They are one event, and the last value was kept.",
        )
    if not (undated[firsts] & (firsts != lasts)).any():
        return batch
    findings.warn(
        "sums", "Rows with no date that have the same user, item and type were added up into one event."
    )
    identities = (batch.users * len(batch.item_ids) + batch.items) * len(batch.type_names) + batch.types
    events = np.unique(identities[undated], return_inverse=True)[1]
    values = batch.values.copy()
    values[undated] = np.minimum(np.bincount(events, values[undated]), MAX_EVENT_VALUE)[events]
    return replace(batch, values=values)


def _cuts(group: pa.RecordBatch, size: int) -> Iterator[tuple[NDArray[np.intp], _Coded, _Coded]]:
    """Each chunk's rows, users and items. No cut parts the rows of one user and item."""
    (user_ids, users), (item_ids, items) = distinct(group["user"]), distinct(group["item"])
    pairs = users.astype(np.int64) << 32 | items
    order = np.argsort(pairs, kind="stable")
    pairs = pairs[order]
    start = 0
    while start < len(order):
        end = int(np.searchsorted(pairs, pairs[min(start + size, len(order)) - 1], side="right"))
        rows, start = order[start:end], end
        yield rows, _renumber(user_ids, users[rows]), _renumber(item_ids, items[rows])


def _renumber(ids: pa.Array, codes: NDArray[np.int32]) -> _Coded:
    """The ids that `codes` use, and the codes as positions among those."""
    used = np.bincount(codes, minlength=len(ids)) > 0
    return ids.filter(used).to_pylist(), (np.cumsum(used, dtype=np.int64) - 1)[codes]


def item_chunks(groups: Iterable[pa.RecordBatch], findings: Findings) -> Iterator[dict[str, ItemFields]]:
    """Each item once. Where it has several rows, a later one sets the fields that it does not leave blank."""
    differing: dict[str, str] = {}
    for group in groups:
        edits: dict[str, ItemFields] = {}
        for start in range(0, len(group), ITEMS_PER_CHUNK):
            for row in group.slice(start, ITEMS_PER_CHUNK).to_pylist():
                for name in _amend(edits.setdefault(row["item"], {}), row):
                    differing.setdefault(name, row["item"])
        yield from _in_chunks(edits, group)
    if differing:
        findings.warn(
            "variants",
            f"Items such as {excerpt(next(iter(differing.values())))} have several rows, which differ in "
            f"{excerpts(differing)}, and the last value was kept. If the rows are variants, such as sizes, "
            "set `item_column` to a column of their own ids, and `group_column` to the one that they share.",
        )


def user_chunks(groups: Iterable[pa.RecordBatch]) -> Iterator[dict[str, Properties]]:
    """Each user once. Where they have several rows, a later one sets the properties that it has."""
    for group in groups:
        edits: dict[str, Properties] = {}
        for user, text in zip(group["user"].to_pylist(), group["properties"].to_pylist(), strict=True):
            edits[user] = edits.get(user, {}) | merged({}, decode_properties(text))
            if len(edits[user]) > MAX_PROPERTIES:
                raise FileError(
                    f"The rows of {excerpt(user)} give them more than {MAX_PROPERTIES} properties."
                )
        yield from _in_chunks(edits, group)


def _in_chunks(edits: dict[str, Edit], rows: pa.RecordBatch) -> Iterator[dict[str, Edit]]:
    ids = list(edits)
    size = max(1, min(ITEMS_PER_CHUNK, _ITEM_BYTES_PER_CHUNK * len(rows) // rows.nbytes))
    for start in range(0, len(ids), size):
        yield {name: edits[name] for name in ids[start : start + size]}


def _amend(fields: ItemFields, row: dict[str, Any]) -> list[str]:
    """Returns the properties to which an earlier row gave another value."""
    differing = []
    for name in ("title", "hidden", "description", "group", "absent"):
        if row.get(name) is not None:
            fields[name] = row[name]
    if row.get("described") is not None:
        fields["describes"] = row["described"]
    if row.get("tags") is not None:
        fields["tags"] = tuple(row["tags"])
    if row.get("properties") is not None:
        earlier, later = fields.get("properties", {}), json.loads(row["properties"])
        differing = [name for name, value in earlier.items() if later.get(name, value) != value]
        fields["properties"] = {**earlier, **later}
        if len(fields["properties"]) > MAX_PROPERTIES:
            raise FileError(
                f"The rows of {excerpt(row['item'])} give it more than {MAX_PROPERTIES} properties."
            )
    return differing
