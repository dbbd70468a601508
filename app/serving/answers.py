"""Predictions, recommendations and similar items, from the loaded model and the ratings as they are now."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from rankfill._app.serving import results
from rankfill._app.serving.replica import Present, Replica
from rankfill._app.serving.view import Asker, View
from rankfill._app.store import live
from rankfill._app.store.database import Database
from rankfill._app.store.items import no_such_item
from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.model import Predictions
from rankfill._core.recommender import Order, Person

_REASONS = 3
_Figures = tuple[float | None, float | None, float | None, float | None]


class Query(NamedTuple):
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
        present, _ = self.replica.present(wait=self._wait)
        view = present.view
        users = live.read_users(self._database, {user for user, _ in pairs})
        rows = {user.key: view.loaded.row_of(user) for user in users.values()}
        bases: dict[int, str | None] = {key: "model" for key, row in rows.items() if row >= 0}
        folded: list[Person] = []
        for key, history in live.read_histories(self._database, [key for key in rows if key not in bases]):
            asker = view.asker(view.indices_of_keys(history.item_keys), history.values)
            rows[key], bases[key] = len(view.loaded.model.users) + len(folded), asker.basis
            folded.append(asker.person)

        keys = [users[user].key if user in users else 0 for user, _ in pairs]
        items = view.indices_of(item for _, item in pairs)
        predicted = view.recommender.predict(
            np.array([rows.get(key, -1) for key in keys], np.int64), items, folded
        )
        return _predictions(present, pairs, items, predicted, [bases.get(key) for key in keys])

    def predict_unrated(self, user: str, limit: int, offset: int = 0) -> results.Predictions:
        """The visible items that the user has not rated, highest predicted rating first."""
        present, asker = self._ask_as(user)
        view = present.view
        items, _ = _page(view, asker, "prediction", view.visible, limit, offset)
        pairs = [(user, item) for item, _ in view.named(items)]
        predicted = view.recommender.predict_for(asker.person, items)
        return _predictions(present, pairs, items, predicted, [asker.basis] * len(items))

    def recommend(self, query: Query) -> results.Recommendations:
        present, asker = self._ask_as(query.user, query.ratings)
        view = present.view
        eligible = view.eligible(query.tags, query.exclude, query.candidates)
        items, scores = _page(view, asker, query.order, eligible, query.k, query.offset)
        figures = _figures(present, view.recommender.predict_for(asker.person, items))
        reasons = _reasons(view, asker, items) if query.explain else [None] * len(items)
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
            {"model": view.loaded.version, "basis": asker.basis or "popular", "items": listed}
        )

    def similar(self, item: str, k: int = 10, tags: Sequence[str] = ()) -> results.SimilarItems:
        view = self.replica.present(wait=self._wait)[0].view
        if (index := int(view.indices_of([item])[0])) < 0:
            raise no_such_item(item)
        ranked = view.recommender.similar(index, k, view.eligible(tags))
        listed = [
            results.SimilarItem(item=other, score=score, title=title)
            for (other, title), score in zip(view.named(ranked.items), ranked.scores.tolist(), strict=True)
        ]
        return results.SimilarItems(model=view.loaded.version, items=listed)

    def _ask_as(self, user: str | None, unsaved: Mapping[str, float] | None = None) -> tuple[Present, Asker]:
        present, stored = self.replica.present(user, wait=self._wait)
        view = present.view
        if stored is None:
            unsaved = unsaved or {}
            return present, view.asker(view.indices_of(unsaved), np.array(list(unsaved.values()), np.float64))
        if (asker := view.folded.get(stored)) is None:
            if (history := present.histories.get(stored)) is None:
                history = live.read_history(self._database, stored.key)
                present.histories.add(stored, history, len(history.values))
            items, row = view.indices_of_keys(history.item_keys), view.loaded.row_of(stored)
            asker = view.asker(items, history.values, row)
            if row < 0:
                view.folded.add(stored, asker, len(items))
        return present, asker


def _page(
    view: View, asker: Asker, order: Order, eligible: Mask, limit: int, offset: int
) -> tuple[Integers, Floats]:
    ranked = view.recommender.recommend(asker.person, offset + limit, order, eligible)
    return ranked.items[offset:], ranked.scores[offset:]


def _figures(present: Present, predicted: Predictions) -> list[_Figures]:
    if not present.has_ratings:
        return [(None, None, None, None)] * len(predicted.rating)
    rating, stddev, low, high = predicted
    return list(zip(rating.tolist(), stddev.tolist(), low.tolist(), high.tolist(), strict=True))


def _predictions(
    present: Present,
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
            pairs, _figures(present, predicted), bases, present.view.is_fitted(items).tolist(), strict=True
        )
    ]
    return results.Predictions(model=present.view.loaded.version, predictions=listed)


def _reasons(view: View, asker: Asker, items: Integers) -> Sequence[list[results.Reason] | None]:
    """A hidden item is not shown as a reason either, so a few more are asked for than are given."""
    theirs, ratings = asker.person.items, asker.person.ratings
    explained = []
    for positions in view.recommender.explain(asker.person, items, 3 * _REASONS):
        shown = positions[(theirs[positions] >= 0) & view.visible[theirs[positions]]][:_REASONS]
        named = zip(view.named(theirs[shown]), ratings[shown].tolist(), strict=True)
        explained.append(
            [results.Reason(item=item, title=title, rating=rating) for (item, title), rating in named]
        )
    return explained
