"""Predictions, recommendations and similar items, from the loaded model and the ratings as they are now."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.model.factor_model import Predictions
from rankfill._core.recommend.profile import UserProfile
from rankfill._core.recommend.recommender import Order

from ..store import live
from ..store.db.database import Database
from ..store.items.catalogue import no_such_item
from . import results
from .replica import Replica, ServingState
from .view import Query, View

_REASONS = 3
_Figures = tuple[float | None, float | None, float | None, float | None]


class ListRequest(NamedTuple):
    """Which list to make. With neither `user` nor `ratings`, it is a stranger's."""

    user: str | None = None
    ratings: Mapping[str, float] | None = None
    """A visitor's, by item. They are not stored."""
    k: int = 10
    offset: int = 0
    order: Literal["relevance", "rating"] = "relevance"
    tags: Sequence[str] = ()
    exclude: list[str] | None = None
    candidates: list[str] | None = None
    explain: bool = False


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
        view = state.view
        users = live.read_users(self._database, {user for user, _ in pairs})
        rows = {user.key: view.loaded.row_of(user) for user in users.values()}
        bases: dict[int, str | None] = {key: "model" for key, row in rows.items() if row >= 0}
        folded: list[UserProfile] = []
        for key, history in live.read_histories(self._database, [key for key in rows if key not in bases]):
            query = view.query_for(view.indices_of_keys(history.item_keys), history.values)
            rows[key], bases[key] = len(view.recommender.model.users) + len(folded), query.basis
            folded.append(query.person)

        keys = [users[user].key if user in users else 0 for user, _ in pairs]
        items = view.indices_of(item for _, item in pairs)
        predicted = view.recommender.predict(
            np.array([rows.get(key, -1) for key in keys], np.int64), items, folded
        )
        return _predictions(state, pairs, items, predicted, [bases.get(key) for key in keys])

    def predict_unrated(self, user: str, limit: int, offset: int = 0) -> results.Predictions:
        """The visible items that the user has not rated, highest predicted rating first."""
        state, query = self._query_of(user)
        view = state.view
        items, _ = _page(view, query, "prediction", view.visible, limit, offset)
        pairs = [(user, item) for item, _ in view.named(items)]
        predicted = view.recommender.predict_for(query.person, items)
        return _predictions(state, pairs, items, predicted, [query.basis] * len(items))

    def recommend(self, request: ListRequest) -> results.Recommendations:
        state, query = self._query_of(request.user, request.ratings)
        view = state.view
        eligible = view.eligible(request.tags, request.exclude, request.candidates)
        items, scores = _page(view, query, request.order, eligible, request.k, request.offset)
        figures = _figures(state, view.recommender.predict_for(query.person, items))
        reasons = _reasons(view, query, items) if request.explain else [None] * len(items)
        # Checking plain rows in one call is several times as quick as building a model for each.
        listed = [
            {
                "item": item,
                "score": score,
                "rating": rating,
                "stddev": stddev,
                "low": low,
                "high": high,
                "title": title,
                "because": why,
            }
            for (item, title), score, (rating, stddev, low, high), why in zip(
                view.named(items), scores.tolist(), figures, reasons, strict=True
            )
        ]
        return results.Recommendations.model_validate(
            {"model": view.loaded.version, "basis": query.basis or "popular", "items": listed}
        )

    def similar(self, item: str, k: int = 10, tags: Sequence[str] = ()) -> results.SimilarItems:
        view = self.replica.current_state(wait=self._wait)[0].view
        if (index := int(view.indices_of([item])[0])) < 0:
            raise no_such_item(item)
        ranked = view.recommender.similar(index, k, view.eligible(tags))
        listed = [
            results.SimilarItem(item=other, score=score, title=title)
            for (other, title), score in zip(view.named(ranked.items), ranked.scores.tolist(), strict=True)
        ]
        return results.SimilarItems(model=view.loaded.version, items=listed)

    def _query_of(
        self, user: str | None, unsaved: Mapping[str, float] | None = None
    ) -> tuple[ServingState, Query]:
        state, stored = self.replica.current_state(user, wait=self._wait)
        view = state.view
        if stored is None:
            unsaved = unsaved or {}
            return state, view.query_for(
                view.indices_of(unsaved), np.array(list(unsaved.values()), np.float64)
            )
        if (query := view.folded.get(stored)) is None:
            if (history := state.histories.get(stored)) is None:
                history = live.read_history(self._database, stored.key)
                state.histories.add(stored, history, len(history.values))
            items, row = view.indices_of_keys(history.item_keys), view.loaded.row_of(stored)
            query = view.query_for(items, history.values, row)
            if row < 0:
                view.folded.add(stored, query, len(items))
        return state, query


def _page(
    view: View, query: Query, order: Order, eligible: Mask, limit: int, offset: int
) -> tuple[Integers, Floats]:
    ranked = view.recommender.recommend(query.person, offset + limit, order, eligible)
    return ranked.items[offset:], ranked.scores[offset:]


def _figures(state: ServingState, predicted: Predictions) -> list[_Figures]:
    if not state.has_ratings:
        return [(None, None, None, None)] * len(predicted.rating)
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
            pairs, _figures(state, predicted), bases, state.view.is_fitted(items).tolist(), strict=True
        )
    ]
    return results.Predictions(model=state.view.loaded.version, predictions=listed)


def _reasons(view: View, query: Query, items: Integers) -> Sequence[list[results.Reason] | None]:
    """A hidden item is not shown as a reason either, so a few more are asked for than are given."""
    theirs, ratings = query.person.items, query.person.ratings
    explained = []
    for positions in view.recommender.explain(query.person, items, 3 * _REASONS):
        shown = positions[(theirs[positions] >= 0) & view.visible[theirs[positions]]][:_REASONS]
        named = zip(view.named(theirs[shown]), ratings[shown].tolist(), strict=True)
        explained.append(
            [results.Reason(item=item, title=title, rating=rating) for (item, title), rating in named]
        )
    return explained
