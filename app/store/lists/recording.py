"""Writing the lists that were served, and which of their items came into view."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..credit_log import Move, moves_between
from ..db import list_tables
from ..db.many_rows import rows_by_key, upsert
from .marking import Marker
from .members import Member, add_members
from .rows import ShownList
from .store import ListsChange, ListStore
from .totals import Totals


class Impression(NamedTuple):
    list_id: int
    item_keys: Sequence[int] | None
    """None for all."""
    user: str | None
    """If it is given, it counts only for a list of theirs."""


def record_lists(
    store: ListStore,
    change: ListsChange,
    served: Sequence[ShownList],
    placements: Collection[int],
    experiments: Collection[int],
) -> None:
    """Of the placements that still exist. To send a list again, after a commit in doubt, does no harm."""
    connection, cursor = change.connection, change.cursor
    known = {row[0] for row in rows_by_key(connection, list_tables.lists, [(shown.id,) for shown in served])}
    served = [shown for shown in served if shown.placement in placements and shown.id not in known]
    if not served:
        return
    for move in moves_between(store.store, min(shown.position for shown in served), cursor.position):
        served = _after(move, served)
    upsert(connection, list_tables.lists, served)
    cursor.earliest = min([cursor.earliest, *(shown.at for shown in served)])
    add_members(
        connection,
        (
            Member(shown.user_id, shown.experiment, shown.arm, shown.at, 1, 0.0)
            for shown in served
            if shown.experiment in experiments and shown.user_id is not None
        ),
    )
    (totals := Totals()).add_lists(served)
    totals.write(change)


def record_impressions(
    change: ListsChange, impressions: Sequence[Impression], placements: Collection[int]
) -> set[int]:
    """Returns the ids of the lists that are not there, or not yet."""
    marker, unknown = Marker(change, totals := Totals()), set()
    marker.load(each.list_id for each in impressions)
    for list_id, item_keys, user in impressions:
        if (shown := marker.get(list_id)) is None:
            unknown.add(list_id)
        elif shown.placement in placements and user in (None, shown.user_id):
            items = shown.entries["item"]
            marker.mark_shown(
                list_id,
                np.arange(len(items)) if item_keys is None else np.flatnonzero(np.isin(items, item_keys)),
            )
    marker.write()
    totals.write(change)
    return unknown


def _after(move: Move, served: Sequence[ShownList]) -> list[ShownList]:
    """The cursor has passed this merge or erasure, which concerns the lists that were served before it."""
    kept = []
    for shown in served:
        if shown.user_id != move.source or shown.position >= move.position:
            kept.append(shown)
        elif move.target is not None:
            kept.append(shown._replace(user_id=move.target))
    return kept
