"""Reading what a user has done, stored or not, for the core to build its query from."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rankfill._core.arrays import Integers, Mask
from rankfill._core.codes import UNDATED
from rankfill._core.data.user_properties import UserProperties
from rankfill._core.recommend.query import Query, bars
from rankfill._core.recommend.query_builder import NO_EVENTS, Events
from rankfill._core.recommend.users.history import MOST_EVENTS, NO_HISTORY, History

from ..properties import decode_properties
from ..store import live
from ..store.db.database import Database
from ..store.events.recent import EventRows, event_types_with, items_with_events, read_recent_events
from .requests import UnsavedEvent
from .view import Person, View

_NO_KEYS, _NO_VALUES, _NO_TIMES = np.zeros(0, np.int32), np.zeros(0), np.zeros(0, np.int64)
_NO_RATINGS = live.UserRatings(_NO_KEYS, _NO_VALUES, _NO_TIMES)
_NO_EVENTS = EventRows([], _NO_KEYS, _NO_KEYS, _NO_VALUES, _NO_TIMES)


class StoredActions(NamedTuple):
    """All of a user's ratings and their latest events, by item key."""

    ratings: live.UserRatings = _NO_RATINGS
    events: EventRows = _NO_EVENTS

    @classmethod
    def read(cls, database: Database, user: live.UserVersion) -> "StoredActions":
        ratings = live.read_ratings(database, user.key) if user.revision else _NO_RATINGS
        return cls(
            ratings,
            read_recent_events(database, user.key, MOST_EVENTS) if user.event_revision else _NO_EVENTS,
        )

    @property
    def size(self) -> int:
        return len(self.ratings.values) + len(self.events.values)


def fitted_row(view: View, user: live.UserVersion) -> int:
    """The user's row in the model, or -1 if they are to be folded in.

    New events outdate a row only if events are all that it was made from.
    """
    rests_on_events = view.recommender.lists.events_inform_ratings and not user.revision
    if rests_on_events and user.event_revision > view.loaded.revision:
        return -1
    if user.properties and not user.revision and view.recommender.lists.user_priors:
        return -1  # With no rating, the row rests on properties, which may have changed.
    return view.loaded.row_of(user)


def stored_user(
    database: Database,
    view: View,
    user: live.UserVersion,
    stored: StoredActions,
    unsaved: Sequence[UnsavedEvent] = (),
) -> Person:
    (ratings, events), row, indices = stored, fitted_row(view, user), view.indices_of_keys
    has_more = len(events.types) >= MOST_EVENTS
    properties, lists = decode_properties(user.properties), view.recommender.lists
    is_informative = properties and (lists.user_priors or lists.signals.segment.regression)
    rated = NO_HISTORY
    if len(ratings.values):
        rated = History.of_ratings(indices(ratings.item_keys), ratings.values, ratings.timestamps)
    query = view.recommender.query(
        rated,
        Events(events.type_names, events.types, indices(events.item_keys), events.values, events.timestamps),
        row=row,
        session=_session(view, unsaved),
        cut_to_latest=False,
        properties=UserProperties.of([(0, properties)]) if is_informative else None,
        unread_events=partial(_is_barred_in_store, database, view.item_keys, user.key) if has_more else None,
    )
    has_news = unsaved or (len(events.types) and user.event_revision > view.loaded.revision)
    return Person(query, "model" if row >= 0 and not has_news else _basis_of_fold_in(view, query), properties)


def visitor(view: View, ratings: Mapping[str, float], events: Sequence[UnsavedEvent]) -> Person:
    history = History.of_ratings(view.indices_of(ratings), np.array(list(ratings.values()), np.float64))
    query = view.recommender.query(history, session=_session(view, events), cut_to_latest=False)
    return Person(query, _basis_of_fold_in(view, query))


def _session(view: View, unsaved: Sequence[UnsavedEvent]) -> Events:
    if not unsaved:
        return NO_EVENTS
    items, types, values, timestamps = zip(*unsaved, strict=True)
    times = np.array([UNDATED if each is None else each for each in timestamps], np.int64)
    return Events(types, np.arange(len(types)), view.indices_of(items), np.array(values, np.float64), times)


def _is_barred_in_store(
    database: Database, item_keys: Integers, user_key: int, allow_seen: Collection[str], items: Integers
) -> Mask:
    keys = item_keys[items].tolist()
    if allow_seen:
        barred = {key for key, name in event_types_with(database, user_key, keys) if bars(name, allow_seen)}
    else:
        barred = set(items_with_events(database, user_key, keys))
    return np.array([key in barred for key in keys], np.bool_)


def _basis_of_fold_in(view: View, query: Query) -> str | None:
    """None if the model can say nothing of someone who has these items."""
    items = query.user.items
    is_known = view.is_fitted(items).any() or len(view.recommender.live.content.take(items).columns)
    if is_known:
        return "fold_in"
    regressions = view.recommender.lists.signals.segment.regression, view.recommender.lists.user_priors
    return "properties" if any(each.predict(query.properties) is not None for each in regressions) else None
