"""From what a user has done, stored or not, to the query that the core answers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rankfill._core.arrays import Integers, Mask
from rankfill._core.codes import DISMISS, UNDATED
from rankfill._core.recommend.users.profile import MOST_EVENTS, History, session_times

from ..store import live
from ..store.db.database import Database
from ..store.events.recent import EventRows, event_types_with, read_recent_events
from .requests import EVERY_TYPE, UnsavedEvent
from .view import Query, View

_NO_KEYS, _NO_VALUES, _NO_TIMES = np.zeros(0, np.int32), np.zeros(0), np.zeros(0, np.int64)
_NO_RATINGS = live.History(_NO_KEYS, _NO_VALUES, _NO_TIMES)
_NO_EVENTS = EventRows([], _NO_KEYS, _NO_KEYS, _NO_VALUES, _NO_TIMES)


class StoredHistory(NamedTuple):
    """All of a user's ratings and their latest events, by item key."""

    ratings: live.History = _NO_RATINGS
    events: EventRows = _NO_EVENTS

    @classmethod
    def read(cls, database: Database, user: live.UserVersion) -> "StoredHistory":
        ratings = live.read_history(database, user.key) if user.revision else _NO_RATINGS
        return cls(
            ratings,
            read_recent_events(database, user.key, MOST_EVENTS) if user.event_revision else _NO_EVENTS,
        )

    @property
    def size(self) -> int:
        return len(self.ratings.values) + len(self.events.values)


def fitted_row(view: View, user: live.UserVersion, *, has_unsaved_events: bool = False) -> int:
    """The user's row in the model, or -1 if they are to be folded in.

    New events outdate a row only if events are all that it was made from.
    """
    rests_on_events = view.recommender.lists.events_inform_ratings and not user.revision
    if rests_on_events and (has_unsaved_events or user.event_revision > view.loaded.revision):
        return -1
    return view.loaded.row_of(user)


def stored_query(
    view: View, user: live.UserVersion, stored: StoredHistory, unsaved: Sequence[UnsavedEvent] = ()
) -> Query:
    ratings, events = stored
    history = History.of_ratings(view.indices_of_keys(ratings.item_keys), ratings.values, ratings.timestamps)
    row = fitted_row(view, user, has_unsaved_events=bool(unsaved))
    has_news = bool(unsaved or (len(events.types) and user.event_revision > view.loaded.revision))
    query = _query(view, history, events, unsaved, row, is_fitted=row >= 0 and not has_news)
    return query._replace(unread_events_of=user.key) if len(events.types) == MOST_EVENTS else query


def visitor_query(view: View, ratings: Mapping[str, float], events: Sequence[UnsavedEvent]) -> Query:
    history = History.of_ratings(view.indices_of(ratings), np.array(list(ratings.values()), np.float64))
    return _query(view, history, _NO_EVENTS, events, row=-1, is_fitted=False)


def barred_items(query: Query, allow_seen: Sequence[str]) -> Integers:
    kinds = [kind for kind, name in query.types.items() if not _bars(name, allow_seen)]
    return query.user.history.barred(np.array(kinds) if kinds else None)


def barred_by_unread_events(
    database: Database, view: View, user_key: int, allow_seen: Sequence[str], items: Integers
) -> Mask:
    keys = view.item_keys[items]
    found = event_types_with(database, user_key, keys)
    return np.isin(keys, [key for key, name in found if _bars(name, allow_seen)])


def _bars(event_type: str, allow_seen: Sequence[str]) -> bool:
    return event_type == DISMISS or not (EVERY_TYPE in allow_seen or event_type in allow_seen)


def _query(
    view: View,
    history: History,
    stored: EventRows,
    unsaved: Sequence[UnsavedEvent],
    row: int,
    *,
    is_fitted: bool,
) -> Query:
    recommender, types = view.recommender, {}
    if len(stored.types) or unsaved:
        names = [*stored.type_names, *(event.type for event in unsaved)]
        named_kinds = recommender.lists.kinds_of(names)
        kinds = named_kinds.take(stored.types)
        items, values, times = view.indices_of_keys(stored.item_keys), stored.values, stored.timestamps
        if unsaved:
            latest = max(0, recommender.live.now, *times[-1:].tolist(), *history.times[-1:].tolist())
            items = np.append(items, view.indices_of(event.item for event in unsaved))
            kinds = np.append(kinds, named_kinds[len(stored.type_names) :])
            values = np.append(values, [event.value for event in unsaved])
            times = np.append(
                times,
                session_times(
                    [UNDATED if each.timestamp is None else each.timestamp for each in unsaved], latest
                ),
            )
        history = history.joined(History(items, kinds, values, times))
        types = dict(zip(named_kinds.tolist(), names, strict=True))
    user = recommender.profile(history, row)
    return Query(user, "model" if is_fitted else "fold_in" if _is_known(view, user.items) else None, types)


def _is_known(view: View, items: Integers) -> bool:
    """Whether the model can say anything of someone who has these items."""
    return bool(view.is_fitted(items).any() or len(view.recommender.live.content.take(items).columns))
