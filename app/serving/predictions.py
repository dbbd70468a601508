"""Predicted ratings, for pairs or for all that one user has not rated."""

from collections.abc import Sequence

import numpy as np

from rankfill._core.arrays import Integers, Mask
from rankfill._core.codes import RATING
from rankfill._core.model.factor_model import Predictions
from rankfill._core.recommend.query import Query
from rankfill._core.recommend.spec import ListSpec

from ..store import live
from ..store.db.database import Database
from . import results
from .histories import StoredActions, fitted_row, stored_user
from .replica import ServingState
from .view import Person, View

Figures = tuple[float | None, float | None, float | None, float | None]
"""A rating, its standard deviation and the two ends of its interval."""


def predict_pairs(
    database: Database, state: ServingState, pairs: Sequence[tuple[str, str]]
) -> results.Predictions:
    view, recommender = state.view, state.view.recommender
    users = live.read_users(database, {user for user, _ in pairs})
    rows = {user.key: fitted_row(view, user) for user in users.values()}
    counts = recommender.model.users.count
    bases = {key: _rating_basis(view, "model", counts[row]) for key, row in rows.items() if row >= 0}
    changed = {user.key: user for user in users.values() if user.key not in bases}
    if recommender.lists.events_inform_ratings:
        stored = ((key, StoredActions.read(database, user)) for key, user in changed.items())
    else:
        stored = (
            (key, StoredActions(rated)) for key, rated in live.read_ratings_of_each(database, list(changed))
        )
    folded: list[Query] = []
    for key, actions in stored:
        query, bases[key] = stored_user(database, view, changed[key], actions)
        rows[key] = len(recommender.model.users) + len(folded)
        folded.append(query)

    keys = [users[user].key if user in users else 0 for user, _ in pairs]
    items = view.indices_of(item for _, item in pairs)
    predicted = recommender.predict(np.array([rows.get(key, -1) for key in keys], np.int64), items, folded)
    return _answer(state, pairs, items, predicted, [bases.get(key) for key in keys])


def predict_unrated(
    state: ServingState, user: str, person: Person, limit: int, offset: int
) -> results.Predictions:
    view, query = state.view, person.query
    items = view.recommender.recommend(query, ListSpec(offset + limit, "prediction", view.visible)).items[
        offset:
    ]
    pairs = [(user, item) for item, _ in view.named(items)]
    basis = _rating_basis(view, person.basis, int(np.count_nonzero(query.user.history.kinds == RATING)))
    return _answer(state, pairs, items, view.recommender.predict_for(query, items), [basis] * len(items))


def figures_of(predicted: Predictions | None, count: int) -> list[Figures]:
    if predicted is None:
        return [(None, None, None, None)] * count
    rating, stddev, low, high = predicted
    return list(zip(rating.tolist(), stddev.tolist(), low.tolist(), high.tolist(), strict=True))


def _answer(
    state: ServingState,
    pairs: Sequence[tuple[str, str]],
    items: Integers,
    predicted: Predictions,
    bases: Sequence[str | None],
) -> results.Predictions:
    figures = figures_of(predicted if state.has_ratings else None, len(items))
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
            pairs, figures, bases, _is_rated(state.view, items).tolist(), strict=True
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
