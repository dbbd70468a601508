"""From what someone has done, stored or not, to their query."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..codes import FIRST_TYPE, RATING, SECOND, UNDATED
from ..data.actions import IMPRESSION
from ..data.user_properties import UserProperties
from ..model.profiles import Profiles
from .list_model import ListModel
from .live.state import Live
from .query import NO_ITEMS, NOTHING, Query, UnreadEvents, barred_items
from .users.history import NO_HISTORY, History
from .users.priors import with_prior
from .users.profile import UserProfile


class Events(NamedTuple):
    """One person's events, oldest first, with their types by name. An item of -1 is unknown."""

    type_names: Sequence[str] = ()
    types: Integers = NO_ITEMS  # places in `type_names`
    items: Integers = NO_ITEMS
    values: Floats = np.zeros(0)
    times: Integers = np.zeros(0, np.int64)


NO_EVENTS = Events()


def build_query(
    lists: ListModel,
    live: Live,
    actions: History = NO_HISTORY,
    events: Events = NO_EVENTS,
    *,
    row: int = -1,
    unsaved_ratings: tuple[Integers, Floats] | None = None,
    session: Events = NO_EVENTS,
    cut_to_latest: bool = True,
    unread_events: UnreadEvents | None = None,
    properties: UserProperties | None = None,
    at: int | None = None,
    items: Integers = NO_ITEMS,
) -> Query:
    """The query of someone who has done these things.

    Args:
        actions: Their ratings, or rows of the log that the model was fitted on, in order.
        events: Their further events.
        row: Their row in the factor model, if it was fitted on just these ratings.
        unsaved_ratings: Items and ratings that replace or follow theirs.
        session: Unsaved events, which follow all the rest unless they have times.
        cut_to_latest: False if only their latest events were handed over in the first place.
            `unread_events` then speaks for any others.
    """
    type_names: Mapping[int, str] = NOTHING
    impressions: Integers = NO_ITEMS
    has_unsaved_ratings = unsaved_ratings is not None and len(unsaved_ratings[0]) > 0
    has_events = len(events.items) > 0 or len(session.items) > 0
    if has_unsaved_ratings or has_events:
        latest = max(0, live.now, *events.times[-1:].tolist(), *actions.times[-1:].tolist())
        if len(session.items) and lists.events_inform_ratings and not np.any(actions.kinds == RATING):
            row = -1  # It was made from events alone, and there are more now.
        if unsaved_ratings is not None and has_unsaved_ratings:
            is_dated = np.any(actions.times != UNDATED) or np.any(events.times != UNDATED)
            actions, row = _with_ratings(actions, *unsaved_ratings, latest + 1 if is_dated else UNDATED), -1
        if has_events:
            acted, type_names = _event_history(lists, events, session, latest)
            actions = actions.joined(acted)
    impression = next((kind for kind, name in type_names.items() if name == IMPRESSION), None)
    read = actions.latest(impression) if cut_to_latest else actions
    if read is not actions:
        unread_events = partial(_is_barred, actions, type_names)
    if impression is not None:
        is_shown = read.kinds == impression
        read, impressions = read.take(np.flatnonzero(~is_shown)), read.items[is_shown]
    if has_events:
        read = read.without_pings()
    factors = live.model.users.take(slice(row, row + 1)) if row >= 0 else _fold_in(lists, live, read)
    if properties is not None and row < 0:
        factors = with_prior(live.model, lists.user_priors, factors, properties)
    pooled = read if live.variants is None else read._replace(items=live.leaders_of(read.items))
    user = UserProfile.of(
        factors,
        pooled,
        lists.event_weights,
        live,
        has_times=lists.has_times,
        first_ratings=lists.first_ratings,
        dislikes_spread=lists.ranker.dislikes_spread,
    )
    if pooled is not read:
        # The signals read the leaders, and people are shown what they had.
        user = replace(user, history=read)
    return Query(user, type_names, properties, at, items, unread_events, impressions, fitted_row=row)


def _is_barred(
    history: History, type_names: Mapping[int, str], allow_seen: Collection[str], items: Integers
) -> Mask:
    return np.isin(items, barred_items(history, type_names, allow_seen))


def _with_ratings(actions: History, items: Integers, ratings: Floats, time: int) -> History:
    kept = actions.take(np.flatnonzero(~np.isin(actions.items, items)))
    return kept.joined(History.of_ratings(items, ratings, np.full(len(items), time)))


def _event_history(
    lists: ListModel, events: Events, session: Events, latest: int
) -> tuple[History, dict[int, str]]:
    """Both as the model's kinds of action, and the name of each kind."""
    names = [*events.type_names, *session.type_names]
    kinds = lists.kinds_of(names)
    history = History(events.items, kinds.take(events.types), events.values, events.times)
    if len(session.items):
        kinds_in_session = kinds.take(session.types + len(events.type_names))
        later = session.items, kinds_in_session, session.values, _session_times(session.times, latest)
        columns: list[np.ndarray] = list(map(np.append, history, later))
        history = History(*columns)
    return history, dict(zip(kinds.tolist(), names, strict=True))


def _session_times(times: Integers, latest: int) -> Integers:
    """An undated event of a session comes just after the one before it, and the first after `latest`."""
    given, filled = times.tolist(), []
    for time in given:
        latest = latest + SECOND if time == UNDATED else time
        filled.append(latest)
    # The caller's order stands, though a later event may have a time that lies before `latest`.
    for place in reversed(range(len(given) - 1)):
        if given[place] == UNDATED:
            filled[place] = min(filled[place], filled[place + 1] - 1)
    return np.array(filled, np.int64)


def _fold_in(lists: ListModel, live: Live, history: History) -> Profiles:
    is_rating = history.kinds == RATING
    items, ratings = history.items[is_rating], history.values[is_rating].astype(np.float64)
    acted_on = history.items[history.kinds >= FIRST_TYPE] if lists.events_inform_ratings else None
    if not len(items) and (acted_on is None or not len(acted_on)):
        return live.model.unknown_user
    return live.model.fold_in(items, live.rows(items), ratings, acted_on)
