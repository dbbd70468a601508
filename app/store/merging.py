"""Making one user of two, as when a visitor signs in."""

from sqlalchemy import exists, select, update

from .credit_log import log_move
from .db import tables
from .db.database import Database
from .db.state import Change, changing
from .events.records import remove_events
from .import_notes import note_merge
from .keys import key_of_user, user_keys_for
from .ratings.batch import Rating, RatingBatch
from .ratings.records import remove_ratings
from .ratings.upsert import write_ratings
from .user_properties import move_properties
from .users import drop_empty_users, mark_users

_ratings, _events, _items = tables.ratings.c, tables.events.c, tables.items.c


def merge_users(database: Database, source: str, user: str) -> None:
    """Give the ratings, events and properties of `source` to `user`, and erase `source`, in one transaction.

    Of two ratings of an item the later stays, and of an event that both have, that of `user`.
    """
    if source == user:
        return
    with changing(database) as change:
        note_merge(change, source, user)
        log_move(change, source, user)
        move_properties(change, source, user)
        _move_ratings(change, source, user)
        _move_events(change, source, user)


def _move_ratings(change: Change, source: str, user: str) -> None:
    theirs = _ratings.user_key == key_of_user(source)
    item = select(_items.id).where(_items.key == _ratings.item_key).scalar_subquery()
    rows = change.connection.execute(select(item, _ratings.rating, _ratings.rated_at).where(theirs))
    write_ratings(change, RatingBatch.of(Rating(user, *row) for row in rows), is_news=False)
    remove_ratings(change, theirs)


def _move_events(change: Change, source: str, user: str) -> None:
    connection = change.connection
    if not connection.scalar(select(exists().where(_events.user_key == key_of_user(source)))):
        return
    keys = user_keys_for(change, [source, user]).keys
    source_key, user_key = keys.tolist()
    twin = tables.events.alias().c
    same = (twin[name] == _events[name] for name in ("occurred_at", "item_key", "type_code"))
    # Not EXISTS, which a planner may turn round into a walk through the user's whole history.
    twins_value = select(twin.value).where(twin.user_key == user_key, *same).scalar_subquery()
    remove_events(change, (_events.user_key == source_key) & twins_value.is_not(None))
    move = update(tables.events).where(_events.user_key == source_key).values(user_key=user_key)
    change.state.event_changes += connection.execute(move).rowcount
    change.next_revision()
    mark_users(change, "event_revision", keys)
    drop_empty_users(change, keys)
