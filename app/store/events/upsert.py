"""Writing events: the one path for a single post and for each step of a large import."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rankfill._core.arrays import Mask
from rankfill._core.codes import DISMISS
from rankfill._core.data.actions import IMPRESSION

from ...timestamps import UNSTAMPED, stamps_of_posts
from ..activity import record_activity
from ..credit_log import log_actions
from ..db import tables
from ..db.sql import find_rows, insert_rows, update_rows
from ..db.state import Change
from ..keys import item_keys_for, user_keys_for
from ..users import mark_users
from .batch import EventBatch
from .types import codes_for, tally


def write_events(
    change: Change, batch: EventBatch, imported_at: int | None = None, posts: Sequence[int] = ()
) -> Mask:
    """Store a batch, creating its users, items and types. Returns which rows repeat an earlier event.

    An import's rows without a timestamp stay undated, so that they are the same events when the file comes
    again. Any other such rows are stamped now, in their order. `posts` has their sizes, if it joins several.
    The caller checks the number of types.
    """
    repeated = np.ones(len(batch), np.bool_)
    if not len(batch):
        return repeated
    connection, is_stamped = change.connection, batch.timestamps == UNSTAMPED
    if imported_at is None:
        batch = _with_timestamps(batch, posts or [len(batch)])
    users, items = user_keys_for(change, batch.user_ids), item_keys_for(change, batch.item_ids)
    firsts, rows = batch.distinct()
    user_keys, item_keys = users.keys[batch.users[rows]], items.keys[batch.items[rows]]
    codes = codes_for(change, batch.type_names)[batch.types[rows]]
    times, values = batch.timestamps[rows], batch.values[rows].astype(np.float64)

    def keys(chosen: Mask) -> dict[str, np.ndarray]:
        columns = {"user_key": user_keys, "occurred_at": times, "item_key": item_keys, "type_code": codes}
        return {name: column[chosen] for name, column in columns.items()}

    stored = np.full(len(rows), np.nan)
    possible = ~users.new[batch.users[rows]] & ~items.new[batch.items[rows]]
    stored[possible] = find_rows(connection, tables.events, keys(possible), "value")
    added, changed = np.isnan(stored), stored != values
    repeated[firsts[added]] = False
    if not changed.any():
        return repeated

    change.next_revision()
    undated, altered = times == UNSTAMPED, changed & ~added
    details = {"value": values[added], "imported_at": np.where(undated[added], imported_at or 0, 0)}
    insert_rows(connection, tables.events, keys(added) | details)
    update_rows(connection, tables.events, keys(altered) | {"value": values[altered]})
    mark_users(change, "event_revision", user_keys[changed])
    tally(change, codes[added], 1)
    change.state.event_changes += int(altered.sum())

    if change.state.placements_stamp:
        log_actions(
            change, firsts[added & ~undated], (batch.user_ids, batch.users), items.keys[batch.items],
            (batch.type_names, batch.types), batch.timestamps, batch.values, is_stamped, batch.attributions,
            by_import=imported_at is not None,
        )  # fmt: skip
    is_interest = np.array([name not in (DISMISS, IMPRESSION) for name in batch.type_names])[
        batch.types[rows]
    ]
    news = added & ~undated & is_interest
    record_activity(change, user_keys[news], item_keys[news], times[news])
    return repeated


def _with_timestamps(batch: EventBatch, posts: Sequence[int]) -> EventBatch:
    stamps = stamps_of_posts(posts, rising=True)
    return replace(batch, timestamps=np.where(batch.timestamps == UNSTAMPED, stamps, batch.timestamps))
