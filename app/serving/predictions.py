"""Predicted ratings, for pairs or for all that one user has not rated."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from rankfill._core.arrays import Integers, Mask
from rankfill._core.codes import RATING
from rankfill._core.model.factor_model import Predictions
from rankfill._core.recommend.predictor import ItemTotals, now
from rankfill._core.recommend.query import Query
from rankfill._core.recommend.spec import ListSpec

from ..errors import InvalidInputError
from ..limits import MAX_EXPLAINED
from ..store import live
from ..store.db.database import Database
from . import results
from .histories import StoredActions, fitted_row, stored_user
from .replica import ServingState
from .view import Person, View

Figures = tuple[float | None, float | None, float | None, float | None]
"""A rating, its standard deviation and the two ends of its interval."""

# More reasons than this are seldom read.
MOST_REASONS = 3


class PredictionOptions(NamedTuple):
    at: int | Sequence[int | None] | None = None
    """In epoch microseconds, for all or for each. None is now."""
    explain: bool = False

    def moments(self, count: int) -> Integers:
        present, given = now(), self.at if isinstance(self.at, Sequence) else [self.at]
        moments = np.array([present if at is None else at for at in given], np.int64)
        return np.broadcast_to(moments, count)

    def check(self, count: int) -> None:
        if self.explain and count > MAX_EXPLAINED:
            raise InvalidInputError(f"`explain` takes at most {MAX_EXPLAINED:,} predictions, not {count:,}.")


NOW = PredictionOptions()


def predict_pairs(
    database: Database,
    state: ServingState,
    pairs: Sequence[tuple[str, str]],
    options: PredictionOptions = NOW,
) -> results.Predictions:
    options.check(len(pairs))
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
    # These have no rating to be found by.
    described = (
        (key, StoredActions()) for key, user in changed.items() if user.properties and key not in bases
    )
    folded: list[Query] = []
    for key, actions in chain(stored, described):
        query, basis, _ = stored_user(database, view, changed[key], actions)
        bases[key] = _rating_basis(view, basis, len(actions.ratings.values))
        rows[key] = len(recommender.model.users) + len(folded)
        folded.append(query)

    keys = [users[user].key if user in users else 0 for user, _ in pairs]
    items = view.indices_of(item for _, item in pairs)
    who, moments = np.array([rows.get(key, -1) for key in keys], np.int64), options.moments(len(pairs))
    predicted = recommender.predict(who, items, folded, moments, _totals(view, items))
    answer = _answer(state, pairs, items, predicted, [bases.get(key) for key in keys])
    if options.explain:
        for prediction in answer.predictions:
            prediction.because, prediction.against = [], []
        whose = np.array(keys)
        for user in users.values():
            query = stored_user(database, view, user, StoredActions.read(database, user)).query
            theirs = np.flatnonzero(whose == user.key)
            _explain(
                view, query, items[theirs], moments[theirs], [answer.predictions[place] for place in theirs]
            )
    return answer


def predict_unrated(
    state: ServingState, user: str, person: Person, limit: int, offset: int, options: PredictionOptions = NOW
) -> results.Predictions:
    options.check(limit)
    view, query = state.view, person.query._replace(at=int(options.moments(1)[0]))
    items = _highest_unrated(view, query, offset + limit)[offset:]
    pairs = [(user, item) for item, _ in view.named(items)]
    basis = _rating_basis(view, person.basis, int(np.count_nonzero(query.user.history.kinds == RATING)))
    answer = _answer(state, pairs, items, predict_for(view, query, items), [basis] * len(items))
    if options.explain:
        _explain(view, query, items, np.full(len(items), query.at), answer.predictions)
    return answer


def predict_for(view: View, query: Query, items: Integers) -> Predictions:
    return view.recommender.predict_for(query, items, _totals(view, items))


def figures_of(predicted: Predictions | None, count: int) -> list[Figures]:
    if predicted is None:
        return [(None, None, None, None)] * count
    rating, stddev, low, high = predicted
    return list(zip(rating.tolist(), stddev.tolist(), low.tolist(), high.tolist(), strict=True))


def _totals(view: View, items: Integers) -> ItemTotals | None:
    if not view.recommender.model.time.moves_ratings:
        return None
    keys = view.item_keys.take(items, mode="clip")
    return ItemTotals(view.catalogue.rating_counts[keys], view.catalogue.rating_sums[keys])


def _highest_unrated(view: View, query: Query, k: int) -> Integers:
    recommender, history = view.recommender, query.user.history
    if not recommender.model.time.moves_ratings:
        return recommender.recommend(query, ListSpec(k, "prediction", view.visible)).items
    items = np.flatnonzero(view.visible & ~view.mask_of(history.items[history.kinds == RATING]))
    return recommender.predictor.highest(query, items, k, _totals(view, items))


def _explain(
    view: View, query: Query, items: Integers, moments: Integers, predictions: Sequence[results.Prediction]
) -> None:
    def named(positions: Integers) -> list[results.Reason]:
        rated = query.user.history.take(positions)
        return [
            results.Reason(item=item, title=title, rating=rating)
            for (item, title), rating in zip(view.named(rated.items), rated.values.tolist(), strict=True)
        ]

    found = view.recommender.predictor.reasons(query, items, moments, view.visible, MOST_REASONS)
    for prediction, (because, against) in zip(predictions, found, strict=True):
        prediction.because, prediction.against = named(because), named(against)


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
    if basis == "properties":
        return basis if view.recommender.lists.user_priors else None
    return basis if ratings or view.recommender.lists.events_inform_ratings else None


def _is_rated(view: View, items: Integers) -> Mask:
    """Whether the model was fitted on a rating of each."""
    fitted = view.is_fitted(items)
    fitted[fitted] = view.recommender.model.items.count[items[fitted]] > 0
    return fitted
