"""The store at one moment, as the `Dataset` of a fit."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection, exists, func, or_, select

from rankfill._core.arrays import Integers, Mask
from rankfill._core.data.actions import sampled_users
from rankfill._core.data.content import ItemContent, ItemTerms
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.groups import NO_GROUP
from rankfill._core.data.matrix import Entries, Matrix
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.data.user_properties import UserProperties

from ...properties import decode_properties
from ..db import tables
from ..db.database import Database
from ..db.lineage import Mark
from ..db.scanning import read_array
from ..db.state import read_state, reading_in_parallel
from ..events.scans import all_events
from ..items.catalogue import decode_tags
from ..ratings.scans import Block, all_ratings, some_written_after
from .log import LogSample
from .mirror import Mirror, Moment

# Twice as many as a warm refit holds out.
_ENOUGH_NEW_RATINGS = 40_000

_users = tables.users.c
# Those who have only properties teach a fit nothing, and may be far more than the rest.
_HAS_ACTED = _users.properties.is_(None) | (_users.revision > 0) | (_users.event_revision > 0)


@dataclass(frozen=True)
class Stream:
    """The ratings as they leave the database, by index and in no order."""

    shape: tuple[int, int]
    count: int
    item_counts: Integers  # roughly, while an import is under way
    batches: Iterator[Entries]


# Where a snapshot's ratings go.
Keeper = Callable[[Stream], Matrix]


@dataclass(frozen=True)
class Snapshot:
    """Users and items are numbered in the order of their ids, so the order of arrival is no matter.

    The items that have only content, and no rating or event, come after the others.
    """

    revision: int
    rating_changes: int
    event_changes: int
    user_keys: Integers
    item_keys: Integers
    dataset: Dataset
    new_ratings: RatingMatrix | None  # some that were written after the revision `since`, if given
    mark: Mark


def in_memory(stream: Stream) -> RatingMatrix:
    users, items, values = (np.empty(stream.count, dtype) for dtype in (np.int32, np.int32, np.float64))
    filled = 0
    for batch in stream.batches:
        span = slice(filled, filled + len(batch.values))
        users[span], items[span], values[span] = batch
        filled = span.stop
    return RatingMatrix.from_triplets(users, items, values, stream.shape)


def take_snapshot(
    database: Database,
    progress: Callable[[float], None] = lambda done: None,
    keep: Keeper = in_memory,
    since: int | None = None,
    mirror: Mirror | None = None,
) -> Snapshot:
    """A `mirror` makes no difference to the result. It is brought up to date."""
    with reading_in_parallel(database) as readers:
        connection = readers[0]
        state = read_state(connection)
        count = connection.execute(select(func.count()).select_from(tables.ratings)).scalar_one()
        total = max(count + state.events, 1)
        user_keys, is_sampled = _users_by_id(connection, total)
        user_index = index_by_key(user_keys, state.last_user_key)

        log = LogSample(user_index, is_sampled, state.last_item_key)
        moment = Moment(database, readers, state)
        with closing(mirror.events.read(moment, state.events) if mirror else all_events(*readers)) as blocks:
            log.read_events(connection, blocks, lambda done: progress(done / total))
        item_keys, item_counts, content, groups = _items(connection, log.has_event)
        described = _user_properties(connection, user_index)
        item_index = index_by_key(item_keys, state.last_item_key)
        shape = len(user_keys), len(item_counts)

        def as_entries(block: Block) -> Entries:
            return Entries(user_index[block["user"]], item_index[block["item"]], block["value"])

        def batches(blocks: Iterator[Block]) -> Iterator[Entries]:
            done = state.events
            for block in blocks:
                log.add_ratings(block)
                yield as_entries(block)
                done += len(block)
                progress(done / total)

        with closing(mirror.ratings.read(moment, count) if mirror else all_ratings(*readers)) as blocks:
            ratings = (keep if count else in_memory)(Stream(shape, count, item_counts, batches(blocks)))
        new = None
        if since is not None:
            written = some_written_after(connection, since, _ENOUGH_NEW_RATINGS)
            new = RatingMatrix.from_triplets(*as_entries(written), shape)
    dataset = Dataset(
        ratings, log.actions(item_index, shape), content, log.events_left_out, groups, described
    )
    changes = state.rating_changes, state.event_changes
    return Snapshot(state.revision, *changes, user_keys, item_keys, dataset, new, state.mark)


def has_content(connection: Connection) -> bool:
    """Whether any item has something that a fit could learn from with no rating or event."""
    items = tables.items.c
    parts = items.title, items.description, items.tags, items.properties
    return bool(connection.scalar(select(exists().where(or_(*(part.is_not(None) for part in parts))))))


def index_by_key(keys: Integers, last_key: int) -> Integers:
    """For each key up to the last, its position in `keys`, or -1."""
    index = np.full(last_key + 1, -1, np.int32)
    index[keys] = np.arange(len(keys))
    return index


def _users_by_id(connection: Connection, actions: int) -> tuple[Integers, Mask]:
    """Their keys, and who is in the log's sample."""
    query = select(_users.key, _users.id).where(_HAS_ACTED).order_by(_users.id)
    found = read_array(connection, query, np.dtype([("key", np.int32), ("id", object)]))
    return found["key"].copy(), sampled_users(found["id"], actions)


def _user_properties(connection: Connection, user_index: Integers) -> UserProperties | None:
    query = select(_users.key, _users.properties).where(_HAS_ACTED, _users.properties.is_not(None))
    rows = connection.execute(query.order_by(_users.id))
    return UserProperties.of((int(user_index[key]), decode_properties(text)) for key, text in rows)


def _items(
    connection: Connection, has_event: Mask
) -> tuple[Integers, Integers, ItemTerms | None, Integers | None]:
    """The keys of the items, the counts of the ratings of those with a history, their content and groups."""
    items = tables.items.c
    parts = items.title, items.description, items.tags, items.properties
    query = (
        select(items.key, items.rating_count, items.group_id, *parts)
        .where(items.id.is_not(None))
        .order_by(items.id)
    )
    found: list[tuple[int, int, int]] = []
    numbers: dict[str, int] = {}

    def contents() -> Iterator[ItemContent]:
        rows = connection.execute(query)
        for key, count, group, title, description, tags, properties in rows:
            if count or has_event[key] or title or description or tags or properties:
                found.append((key, count, numbers.setdefault(group, len(numbers)) if group else NO_GROUP))
                yield ItemContent(title, description, decode_tags(tags), decode_properties(properties))

    terms = ItemTerms.of(contents())
    keys, counts, groups = np.array(found, np.int32).reshape(-1, 3).T
    has_history = (counts > 0) | has_event[keys]
    order = np.argsort(~has_history, kind="stable")
    content = terms.take(order) if len(terms.terms) else None
    groups = groups[has_history if content is None else order]
    return keys[order], counts[has_history], content, groups if numbers else None
