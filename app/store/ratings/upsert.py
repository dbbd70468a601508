"""Writing ratings: the one path for a single post and for each step of a large import."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from sqlalchemy import BigInteger, Connection, Text, literal_column, select

from rankfill._core.arrays import Floats, Integers, Mask

from ...timestamps import UNSTAMPED, arrival_stamp, stamps_of_posts
from ..activity import record_activity
from ..credit_log import RATING, log_actions
from ..db import tables
from ..db.sql import Columns, as_list, insert_rows, update_rows, values_table
from ..db.state import Change, State
from ..items.pending_totals import PendingTotals
from ..keys import hand_out, user_keys_for
from ..users import mark_users
from .batch import RatingBatch
from .import_stamps import import_stamps, remember_stamp, without_import_stamps

_ids, _id = values_table("ids", Text)
_KNOWN_ITEMS = select(
    tables.items.c.id, tables.items.c.key, tables.items.c.rating_count, tables.items.c.rating_sum
).where(tables.items.c.id.in_(select(_id)))

# A pair is a user's key and an item's key in one integer.
_pairs, _pair = values_table("pairs", BigInteger)
_STORED = select(_pair, tables.ratings.c.rating, tables.ratings.c.rated_at).join_from(
    _pairs,
    tables.ratings,
    (tables.ratings.c.user_key == _pair.bitwise_rshift(literal_column("32")))
    & (tables.ratings.c.item_key == _pair.bitwise_and(literal_column("4294967295"))),
)


class _Stored(NamedTuple):
    found: Mask
    values: Floats
    """Zero where nothing is stored."""
    timestamps: Integers


def write_ratings(
    change: Change,
    batch: RatingBatch,
    arrival: int | None = None,
    pending: PendingTotals | None = None,
    *,
    is_news: bool = True,
    posts: Sequence[int] = (),
) -> Mask:
    """Store a batch, creating its users and items. Returns which rows lost to a later rating.

    Rows without a timestamp are stamped now. An import gives its `arrival` instead, in epoch microseconds,
    and such rows then count as undated. The steps of a staged import share a `pending`.
    Ratings that only pass from one user to another are not news, and do not count towards the trend.
    `posts` has their sizes, if the batch joins several.
    """
    superseded = np.ones(len(batch), np.bool_)
    if not len(batch):
        return superseded
    connection, state = change.connection, change.state
    remembered_keys = pending.keys_of(change, batch.item_ids) if pending else 0
    revision = change.next_revision()
    now, by_import = arrival_stamp(), arrival is not None
    arrival = now if arrival is None else arrival
    rows, timestamps, always_wins = batch.winners(
        stamps_of_posts(posts, rising=False) if len(posts) > 1 else arrival
    )
    if by_import and always_wins.any():
        remember_stamp(connection, arrival)

    user_keys, new_users = user_keys_for(change, batch.user_ids, revision)
    # A remembered item starts from zero, so that its totals end as its pending delta.
    totals = np.zeros((len(batch.item_ids), 3))
    totals[:, 0] = remembered_keys
    remembered = totals[:, 0] > 0
    totals[~remembered] = _item_totals(connection, list(compress(batch.item_ids, (~remembered).tolist())))
    item_keys = totals[:, 0].astype(np.int64)
    new_items = hand_out(item_keys, state.last_item_key)

    # In the order of the table's own key, neighbouring rows share their pages.
    pairs = user_keys[batch.users[rows]] << 32 | item_keys[batch.items[rows]]
    order = np.argsort(pairs)
    rows, pairs, timestamps, always_wins = rows[order], pairs[order], timestamps[order], always_wins[order]
    users, items, values = batch.users[rows], batch.items[rows], batch.values[rows].astype(np.float64)

    stored = _look_up(connection, pairs, ~new_users[users] & ~new_items[items])
    added = ~stored.found
    if pending:
        # A staged import is applied some time after its arrival, and must not undo what was rated meanwhile.
        always_wins &= (stored.timestamps <= arrival) | (stored.timestamps > now)
    wins = added | always_wins | (timestamps >= stored.timestamps)
    changed = wins & (added | (values != stored.values))
    superseded[rows[wins]] = False

    def columns(chosen: Mask, *, revised: bool) -> Columns:
        keys = {"user_key": pairs[chosen] >> 32, "item_key": pairs[chosen] & 0xFFFFFFFF}
        value = {"rating": values[chosen], "revision": np.full(np.count_nonzero(chosen), revision)}
        return {**keys, "rated_at": timestamps[chosen], **(value if revised else {})}

    insert_rows(connection, tables.ratings, columns(added, revised=True))
    if stored.found.any():
        update_rows(connection, tables.ratings, columns(changed & stored.found, revised=True))
        restamped = wins & ~changed & (timestamps != stored.timestamps)
        update_rows(connection, tables.ratings, columns(restamped, revised=False))
        retimed = _time_has_changed(
            connection, stored.timestamps[restamped], timestamps[restamped], by_import
        )
        mark_users(change, "event_revision", user_keys[users[restamped][retimed]])
    if is_news:
        news = added & (timestamps != arrival) if by_import else added
        record_activity(
            change, user_keys[users[news]], item_keys[items[news]], timestamps[news], values[news]
        )
    if is_news and state.placements_stamp:
        is_stamped = batch.timestamps == UNSTAMPED
        log_actions(
            change, rows[changed & ~(by_import & is_stamped[rows])], (batch.user_ids, batch.users),
            item_keys[batch.items], ([RATING], np.zeros(len(batch), int)),
            np.where(is_stamped, arrival, batch.timestamps), batch.values, is_stamped, batch.attributions,
            by_import=by_import,
        )  # fmt: skip

    mark_users(change, "revision", user_keys[users[changed & ~new_users[users]]])
    totals[:, 1] += np.bincount(items[added], minlength=len(totals))
    totals[:, 2] += np.bincount(items[changed], (values - stored.values)[changed], minlength=len(totals))
    changed_items = np.bincount(items[changed], minlength=len(totals)) > 0
    _write_items(
        change, batch.item_ids, item_keys, new_items, np.flatnonzero(changed_items & ~remembered), totals
    )
    if pending:
        rated = {batch.item_ids[n]: int(item_keys[n]) for n in np.flatnonzero(~remembered).tolist()}
        pending.record(change, rated, totals[changed_items & remembered])
    tally(state, values[changed], stored.values[changed & stored.found])
    state.rating_changes += int(changed.sum())
    return superseded


def tally(state: State, came: Floats, went: Floats) -> None:
    """Keep the store's summary of its ratings, which gives the answers until there is a model."""
    state.ratings += len(came) - len(went)
    state.rating_sum += float(came.sum() - went.sum())
    state.rating_squares += float(np.square(came).sum() - np.square(went).sum())
    if not state.ratings:
        state.rating_sum = state.rating_squares = 0.0
        state.rating_low = state.rating_high = None
        state.range_doubted_at = 0
        return
    if len(went) and (went.min() == state.rating_low or went.max() == state.rating_high):
        state.range_doubted_at = state.revision
    if len(came):
        low, high = float(came.min()), float(came.max())
        state.rating_low = low if state.rating_low is None else min(low, state.rating_low)
        state.rating_high = high if state.rating_high is None else max(high, state.rating_high)


def _item_totals(connection: Connection, ids: Sequence[str]) -> Floats:
    """A row of key, count and sum for each id, of zeros if there is no such item."""
    totals = np.zeros((len(ids), 3))
    # Straight from the driver: wrapping thousands of rows costs more than finding them.
    with connection.execute(_KNOWN_ITEMS, {"ids": as_list(ids)}) as result:
        rows = result.cursor.fetchall()
    if rows:
        found, *figures = zip(*rows, strict=True)
        places = dict(zip(ids, range(len(ids)), strict=True))
        totals[list(map(places.__getitem__, found))] = np.array(figures, np.float64).T
    return totals


def _look_up(connection: Connection, pairs: Integers, possible: Mask) -> _Stored:
    """What is stored for the sorted pairs. Only those marked possible are looked for."""
    stored = _Stored(np.zeros(len(pairs), np.bool_), np.zeros(len(pairs)), np.zeros(len(pairs), np.int64))
    if possible.any() and (
        rows := connection.execute(_STORED, {"pairs": as_list(pairs[possible].tolist())}).all()
    ):
        found, values, timestamps = zip(*rows, strict=True)
        at = np.searchsorted(pairs, found)
        stored.found[at], stored.values[at], stored.timestamps[at] = True, values, timestamps
    return stored


def _time_has_changed(connection: Connection, before: Integers, after: Integers, by_import: bool) -> Mask:
    """Which of these new stamps a model could tell from the old ones."""
    stamps = import_stamps(connection) if by_import and len(before) else np.empty(0, np.int64)
    differs: Mask = without_import_stamps(before, stamps) != without_import_stamps(after, stamps)
    return differs


def _write_items(
    change: Change, ids: Sequence[str], keys: Integers, new: Mask, changed: Integers, totals: Floats
) -> None:
    def columns(chosen: Integers) -> dict[str, Sequence[object]]:
        return {
            "key": keys[chosen].tolist(),
            "revision": [change.state.revision] * len(chosen),
            "rating_count": totals[chosen, 1].astype(np.int64).tolist(),
            "rating_sum": totals[chosen, 2].tolist(),
        }

    created = changed[new[changed]]
    names = {"id": [ids[n] for n in created], "hidden": [False] * len(created)}
    insert_rows(change.connection, tables.items, columns(created) | names)
    update_rows(change.connection, tables.items, columns(changed[~new[changed]]))
    change.state.items += len(created)
    change.state.last_item_key += int(new.sum())
