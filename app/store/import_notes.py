"""Keeps an import from bringing back what was removed after its commit.

A committed import may take minutes to apply, or be finished after a restart. So each removal leaves a note
with every such import, in the same transaction, and the rest of the import passes over what the notes name.
A merge leaves one too, so that the rest of a merged user's rows go where the others went.
"""

import json

from sqlalchemy import func, insert, select

from .db.import_tables import chunks, imports
from .db.state import Change

# A note is a chunk of its import, with a position below zero. Later notes lie further below.
REMOVED, EVENTS_REMOVED, MERGED = "removed", "events removed", "merged"

_UNDER_WAY = (
    select(imports.c.id, func.min(chunks.c.position))
    .where(chunks.c.import_id == imports.c.id, imports.c.committed)
    .group_by(imports.c.id)
)


def note_removal(change: Change, user: str | None, item: str | None) -> None:
    """One rating went. Or, with None for every user or every item, all such ratings and events did."""
    _note(change, REMOVED, user, item)


def note_event_removal(change: Change, user: str, item: str, event_type: str | None = None) -> None:
    _note(change, EVENTS_REMOVED, user, item, *([] if event_type is None else [event_type]))


def note_merge(change: Change, source: str, user: str) -> None:
    _note(change, MERGED, source, user)


def _note(change: Change, kind: str, *ids: str | None) -> None:
    for import_id, lowest in change.connection.execute(_UNDER_WAY).all():
        note = {"import_id": import_id, "position": min(lowest, 0) - 1, "kind": kind}
        change.connection.execute(insert(chunks), note | {"data": json.dumps(ids).encode()})
