"""Predictions, recommendations and similar items, from the loaded model and the store as it is now."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rankfill._core.arrays import Integers, Mask
from rankfill._core.codes import RATING
from rankfill._core.model.factor_model import Predictions
from rankfill._core.recommend.users.profile import UserProfile

from ..store import live
from ..store.db.database import Database
from ..store.items.catalogue import no_such_item
from . import results
from .histories import (
    StoredHistory,
    barred_by_unread_events,
    barred_items,
    fitted_row,
    stored_query,
    visitor_query,
)
from .replica import Replica, ServingState
from .requests import ListRequest, Shaping
from .shaping import eligible_items, rules_of
from .view import Query, View

_REASONS = 3
_PLAIN = Shaping()
_Figures = tuple[float | None, float | None, float | None, float | None]
_NO_FIGURES: _Figures = None, None, None, None


class Answers:
    """Safe to share between threads. Each call reflects every write that was committed before it.

    Without `wait`, a call raises `BehindError` where it would have had the replica catch up.
    """

    def __init__(self, database: Database, replica: Replica | None = None, *, wait: bool = True) -> None:
        self._database = database
        self._wait = wait
        self.replica = replica or Replica(database)

    def predict(self, pairs: Sequence[tuple[str, str]]) -> results.Predictions:
        """One prediction for each (user, item), in the order asked."""
        state, _ = self.replica.current_state(wait=self._wait)
        view, recommender = state.view, state.view.recommender
        users = live.read_users(self._database, {user for user, _ in pairs})
        rows = {user.key: fitted_row(view, user) for user in users.values()}
        counts = recommender.model.users.count
        bases = {key: _rating_basis(view, "model", counts[row]) for key, row in rows.items() if row >= 0}
        changed = {user.key: user for user in users.values() if user.key not in bases}
        if recommender.lists.events_inform_ratings:
            histories = ((key, StoredHistory.read(self._database, user)) for key, user in changed.items())
        else:
            histories = (
                (key, StoredHistory(rated))
                for key, rated in live.read_histories(self._database, list(changed))
            )
        folded: list[UserProfile] = []
        for key, history in histories:
            query = stored_query(view, changed[key], history)
            rows[key], bases[key] = len(recommender.model.users) + len(folded), query.basis
            folded.append(query.user)

        keys = [users[user].key if user in users else 0 for user, _ in pairs]
        items = view.indices_of(item for _, item in pairs)
        predicted = recommender.predict(
            np.array([rows.get(key, -1) for key in keys], np.int64), items, folded
        )
        return _predictions(state, pairs, items, predicted, [bases.get(key) for key in keys])

    def predict_unrated(self, user: str, limit: int, offset: int = 0) -> results.Predictions:
        """The visible items that the user has not rated, highest predicted rating first."""
        state, query = self._query_of(ListRequest(user))
        view, history = state.view, query.user.history
        rated = history.items[history.kinds == RATING]
        items = view.recommender.recommend(
            query.user, offset + limit, "prediction", view.visible, barred=rated
        ).items[offset:]
        pairs = [(user, item) for item, _ in view.named(items)]
        predicted = view.recommender.predict_for(query.user, items)
        return _predictions(
            state, pairs, items, predicted, [_rating_basis(view, query.basis, len(rated))] * len(items)
        )

    def recommend(self, request: ListRequest) -> results.Recommendations:
        state, query = self._query_of(request)
        view, shaping, veto = state.view, request.shaping, None
        eligible = eligible_items(view, shaping, request.tags, request.exclude, request.candidates)
        rules, barred = rules_of(view, shaping, request.boosts), barred_items(query, request.allow_seen)
        if query.unread_events_of is not None:
            veto = partial(
                barred_by_unread_events, self._database, view, query.unread_events_of, request.allow_seen
            )
        found = view.recommender.recommend(
            query.user, request.offset + request.k, request.order, eligible, rules, barred, veto
        )
        items, scores = found.items[request.offset :], found.scores[request.offset :]
        listed = _entries(view, items, scores.tolist(), shaping)
        predicted = (
            _figures(state, view.recommender.predict_for(query.user, items))
            if state.has_ratings
            else [_NO_FIGURES] * len(items)
        )
        for entry, figures in zip(listed, predicted, strict=True):
            entry["rating"], entry["stddev"], entry["low"], entry["high"] = figures
        is_trending = request.order == "trending"
        if request.explain:
            # Nothing that the user did puts an item on the trending list.
            reasons = [items[:0]] * len(items) if is_trending else view.recommender.explain(query.user, items)
            for entry, positions in zip(listed, reasons, strict=True):
                entry |= _reasons(view, query, positions)
        basis = None if is_trending else query.basis
        # Checking plain rows in one call is several times as quick as building a model for each.
        return results.Recommendations.model_validate(
            {"model": view.loaded.version, "basis": basis or "popular", "items": listed}
        )

    def similar(
        self, item: str, k: int = 10, tags: Sequence[str] = (), shaping: Shaping = _PLAIN
    ) -> results.SimilarItems:
        view = self.replica.current_state(wait=self._wait)[0].view
        if (index := int(view.indices_of([item])[0])) < 0:
            raise no_such_item(item)
        items, scores = view.recommender.similar(
            index, k, eligible_items(view, shaping, tags), rules_of(view, shaping)
        )
        listed = _entries(view, items, scores.tolist(), shaping)
        return results.SimilarItems.model_validate({"model": view.loaded.version, "items": listed})

    def _query_of(self, request: ListRequest) -> tuple[ServingState, Query]:
        state, user = self.replica.current_state(request.user, wait=self._wait)
        view = state.view
        if user is None:
            return state, visitor_query(view, request.ratings or {}, request.events)
        if not request.events and (query := view.folded.get(user)) is not None:
            return state, query
        if (history := state.histories.get(user)) is None:
            history = StoredHistory.read(self._database, user)
            state.histories.add(user, history, history.size)
        query = stored_query(view, user, history, request.events)
        if query.basis != "model" and not request.events:
            view.folded.add(user, query, 4 * history.size)
        return state, query


def _entries(view: View, items: Integers, scores: list[float], shaping: Shaping) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = [
        {"item": item, "score": score, "title": title}
        for (item, title), score in zip(view.named(items), scores, strict=True)
    ]
    if shaping.with_properties:
        for entry, key in zip(entries, view.item_keys[items].tolist(), strict=True):
            entry["properties"] = view.catalogue.columns.properties_of(key)
    return entries


def _figures(state: ServingState, predicted: Predictions) -> list[_Figures]:
    if not state.has_ratings:
        return [_NO_FIGURES] * len(predicted.rating)
    rating, stddev, low, high = predicted
    return list(zip(rating.tolist(), stddev.tolist(), low.tolist(), high.tolist(), strict=True))


def _predictions(
    state: ServingState,
    pairs: Sequence[tuple[str, str]],
    items: Integers,
    predicted: Predictions,
    bases: Sequence[str | None],
) -> results.Predictions:
    listed = [
        results.Prediction(
            user=user,
            item=item,
            rating=rating,
            stddev=stddev,
            low=low,
            high=high,
            basis=basis if basis and fitted else "baseline",
        )
        for (user, item), (rating, stddev, low, high), basis, fitted in zip(
            pairs, _figures(state, predicted), bases, _is_rated(state.view, items).tolist(), strict=True
        )
    ]
    return results.Predictions(model=state.view.loaded.version, predictions=listed)


def _rating_basis(view: View, basis: str | None, ratings: int) -> str | None:
    """Someone with only events gets the baseline, unless the model learned ratings from events too."""
    return basis if ratings or view.recommender.lists.events_inform_ratings else None


def _is_rated(view: View, items: Integers) -> Mask:
    """Whether the model was fitted on a rating of each."""
    fitted = view.is_fitted(items)
    fitted[fitted] = view.recommender.model.items.count[items[fitted]] > 0
    return fitted


def _reasons(view: View, query: Query, positions: Integers) -> dict[str, list[dict[str, Any]]]:
    """A hidden item is not shown as a reason either."""
    history = query.user.history
    positions = positions[view.visible[history.items[positions]]]
    is_rating = history.kinds[positions] == RATING
    rated, acted = (history.take(positions[part][:_REASONS]) for part in (is_rating, ~is_rating))
    return {
        "because": [
            {"item": item, "title": title, "rating": rating}
            for (item, title), rating in zip(view.named(rated.items), rated.values.tolist(), strict=True)
        ],
        "because_events": [
            {"item": item, "title": title, "type": query.types[kind]}
            for (item, title), kind in zip(view.named(acted.items), acted.kinds.tolist(), strict=True)
        ],
    }
