"""Predicted ratings at a moment, for users and items that the fit saw and those that came after it."""

import time
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..codes import RATING, UNDATED
from ..data.actions import arrival_batches
from ..kernels.recency import USER_REACHES, WINDOW, shares_near
from ..model.factor_model import Predictions
from ..model.influence import Influence
from ..model.profiles import Profiles
from ..model.time_model import mood_parts
from ..model.timed import ItemTotals, predict_at, since_the_fit, timeline_of
from ..model.timelines import UserTimelines, no_averages
from .live.state import Live
from .query import Query

__all__ = ["ItemTotals", "Predictor", "now"]

# More ratings of one user that were stamped on arrival together are their past, and no sitting.
_LARGEST_SITTING = 50
_FARTHEST_REACH = int(max(USER_REACHES))
_NO_ROWS = np.zeros(0, np.int64)


class Reasons(NamedTuple):
    """Positions in the user's history, strongest first."""

    because: Integers
    against: Integers


def now() -> int:
    return time.time_ns() // 1000


class Predictor:
    """Moments are epoch microseconds. Without `totals`, no item has been rated since the fit."""

    def __init__(self, live: Live) -> None:
        self._live, self._model = live, live.model

    def predict(
        self, users: Integers, items: Integers, folded: Sequence[Query] = (), moments: Integers | None = None,
        totals: ItemTotals | None = None,
    ) -> Predictions:  # fmt: skip
        """Pair by pair, by default for now. The user len(model.users) + j is folded[j]."""
        model, users = self._model, users.astype(np.int64)
        others = Profiles.concatenate([*(query.user.row for query in folded), model.unknown_user])
        rows = model.users.take_beyond(users, others)
        if not model.time.is_dated:
            return model.predict(rows, self._live.rows(items))
        moments = np.full(len(users), now()) if moments is None else moments.astype(np.int64)
        averages = no_averages(len(users))
        model.time.users.fill_averages(users, moments, averages)
        if model.time.moves_ratings and folded:
            span, places = (int(moments.min()), int(moments.max())), users - len(model.users)
            timelines = [self._timeline(query, self._rows_near(query, *span)) for query in folded]
            UserTimelines.concatenate(timelines).fill_averages(places, moments, averages)
        return self._at(rows, averages, items, moments, totals)

    def predict_for(self, query: Query, items: Integers, totals: ItemTotals | None = None) -> Predictions:
        """At the query's moment."""
        model = self._model
        if not model.time.is_dated:
            return model.predict(query.user.row, self._live.rows(items))
        moment, averages = now() if query.at is None else query.at, no_averages(1)
        moments = np.array([moment])
        if query.fitted_row >= 0:
            model.time.users.fill_averages(np.array([query.fitted_row]), moments, averages)
        elif model.time.moves_ratings and len(near := self._rows_near(query, moment, moment)):
            self._timeline(query, near).fill_averages(np.zeros(1, np.int64), moments, averages)
        return self._at(query.user.row, averages, items, moments, totals)

    def highest(self, query: Query, items: Integers, k: int, totals: ItemTotals | None = None) -> Integers:
        """The k of these items that are predicted highest at the query's moment, the highest first."""
        ratings = self.predict_for(query, items, totals).rating
        if k < len(items):
            is_kept = ratings >= np.partition(ratings, -k)[-k]
            items, ratings = items[is_kept], ratings[is_kept]
        # Of those at the top of the scale, the one that would lie farthest beyond it goes first.
        unclipped = self._model.expect(query.user.row, self._live.rows(items))
        return items[np.lexsort((-unclipped, -ratings))[:k]]

    def reasons(
        self, query: Query, items: Integers, moments: Integers, shown: Mask, most: int
    ) -> list[Reasons]:
        """For each item, the ratings that raised and that lowered its prediction most.

        Only a rating of one of the items that are `shown`, a mask by index, can be a reason.
        """
        model, history, user = self._model, query.user.history, query.user.row
        if not len(rated := np.flatnonzero(history.kinds == RATING)):
            return [Reasons(_NO_ROWS, _NO_ROWS)] * len(items)
        indices, ratings = history.items[rated], history.values[rated].astype(np.float64)
        influence = Influence.of(model, user, indices, self._live.rows(indices), ratings)
        sides = np.sign(influence.surprises) * (shown[indices] & (indices >= 0))
        found, rows_near = [], cache(lambda moment: self._rows_near(query, moment, moment))
        for place, moment in enumerate(moments.tolist()):
            item = self._live.rows(items[place : place + 1])
            effects = influence.on(item)[0]
            if model.time.moves_ratings and len(near := rows_near(moment)):
                effects[np.searchsorted(rated, near)] += self._through_mood(query, near, item, moment)
            # A rating argues only for its own side: one that is low for its item is never a reason for.
            raising, lowering = (np.where(sides == side, side * effects, 0) for side in (1, -1))
            found.append(Reasons(rated[_strongest(raising, most)], rated[_strongest(lowering, most)]))
        return found

    def _at(
        self, users: Profiles, averages: Floats, items: Integers, moments: Integers, totals: ItemTotals | None
    ) -> Predictions:
        model, rows, reception = self._model, self._live.rows(items), None
        if totals is not None and model.time.moves_ratings:
            reception = since_the_fit(model, items, rows, totals, moments)
        of_items = model.time.items.averages(items.astype(np.int64), moments)
        return predict_at(model, users, rows, averages, of_items, reception, moments)

    def _rows_near(self, query: Query, first: int, last: int) -> Integers:
        """Those of the history whose ratings can bear on a moment from `first` to `last`."""
        history = query.user.history
        if not len(history.times) or history.times[-1] < first - _FARTHEST_REACH:
            return _NO_ROWS
        rows = np.flatnonzero((history.kinds == RATING) & (history.times != UNDATED))
        if len(rows) > _LARGEST_SITTING:
            rows = rows[arrival_batches(history.times[rows]) <= _LARGEST_SITTING]
        if len(wild := self._model.wild_among(history.values[rows])):
            rows = np.delete(rows, wild)
        begin, end = np.searchsorted(history.times[rows], (first, last), side="right")
        return rows[max(begin - WINDOW, 0) : end + WINDOW]

    def _timeline(self, query: Query, rows: Integers) -> UserTimelines:
        items, _, ratings, times = query.user.history.take(rows)
        return timeline_of(self._model, query.user.row, self._live.rows(items), ratings, times)

    def _through_mood(self, query: Query, near: Integers, item: Profiles, moment: int) -> Floats:
        model, timeline = self._model, self._timeline(query, near)
        level = float(model.scale.standardise(model.scale.clip(model.expect(query.user.row, item)))[0])
        return model.scale.spread * mood_parts(
            model.time.weights, shares_near(timeline.times, moment), timeline, level
        )


def _strongest(effects: Floats, most: int) -> Integers:
    places = np.flatnonzero(effects > 0)
    if len(places) > most:
        places = places[np.argpartition(-effects[places], most)[:most]]
    return places[np.argsort(-effects[places], kind="stable")]
