"""Every answer that a model gives, for the items it knows and those that came after it.

It is safe to share between threads. An index of -1 is a user or an item that nobody has heard of.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..data.scale import Scale
from ..model.factor_model import FactorModel, Predictions
from ..model.profiles import Profiles
from . import candidates, explanations
from .by_rating import LowerBound, best_rated
from .list_model import ListModel
from .profile import UserProfile
from .rules import Ranked

Order = Literal["relevance", "rating", "prediction"]


@dataclass(frozen=True)
class NewItems:
    """The ratings so far of items that the model has not seen."""

    counts: Integers
    mean_ratings: Floats


class Recommender:
    """New item j has the index len(model.items) + j."""

    def __init__(self, model: FactorModel, lists: ListModel, new_items: NewItems | None = None) -> None:
        new = new_items or NewItems(np.empty(0, int), np.empty(0))
        self.model, self.lists = model, lists
        self._new = model.new_items(new.counts, new.mean_ratings)
        self._new_or_unknown = Profiles.joined([self._new, model.unknown_item])
        self.item_count = len(model.items) + len(self._new)

    def person(self, items: Integers, ratings: Floats, user: int = -1) -> UserProfile:
        """Someone with these ratings: the model's row if `user` was fitted on just these, else a fold-in."""
        if user >= 0:
            profile = self.model.users.take(slice(user, user + 1))
        elif len(items):
            # Rounding must not depend on the order in which the store returned the ratings.
            order = np.lexsort((ratings, items))
            profile = self.model.fold_in(items[order], self._rows(items[order]), ratings[order])
        else:
            profile = self.model.unknown_user
        fitted = items.astype(np.int32)
        fitted.sort()
        if len(fitted) and not 0 <= fitted[0] <= fitted[-1] < len(self.model.items):
            fitted = fitted[(fitted >= 0) & (fitted < len(self.model.items))]
        return UserProfile(profile, items, ratings, fitted)

    def predict(self, users: Integers, items: Integers, folded: Sequence[UserProfile] = ()) -> Predictions:
        """Pair by pair. The user len(model.users) + j is folded[j]."""
        others = Profiles.joined([*(person.row for person in folded), self.model.unknown_user])
        return self.model.predict(self.model.users.take_beyond(users, others), self._rows(items))

    def predict_for(self, person: UserProfile, items: Integers) -> Predictions:
        return self.model.predict(person.row, self._rows(items))

    def recommend(
        self, person: UserProfile, k: int, order: Order = "relevance", eligible: Mask | None = None
    ) -> Ranked:
        """The best k items that the person has not rated, among the eligible.

        `rating` is the predicted rating less the item's standard error, and `prediction` is without that.
        """
        k, known = min(k, self.item_count), len(self.model.items)
        model, lists, user = self.model, self.lists, person.row
        bound = LowerBound.on(model.scale) if order == "rating" else LowerBound()
        if order == "relevance":
            rated = person.fitted_items
            found = candidates.most_relevant(
                model, lists, user, np.array([0, len(rated)]), rated, k, eligible
            )
        else:
            allowed = self._allowed(eligible, person.items)
            found = best_rated(model, user, bound, k, allowed, lists.popularity.order)
        if self.item_count == known:
            return found.first(k)
        new = np.flatnonzero(self._allowed(eligible, person.items, first=known))
        rows = self._new.take(new)
        if order == "relevance":
            signals = lists.popularity.score(model, user, rows), lists.liking.score(model, user, rows)
            scores = lists.ranker.score(np.zeros(len(new)), *signals, is_new=np.ones(len(new), np.bool_))
        else:
            scores = bound.score(model, user, rows)
        return Ranked(np.append(found.items, known + new), np.append(found.scores, scores)).best(k)

    def explain(self, person: UserProfile, items: Integers, most: int = 3) -> list[Integers]:
        """For each item, the positions of the person's ratings that did most for it, strongest first.

        Good ratings come before poor ones: "because you disliked" is a reason, but a puzzling one.
        """
        if not len(person.items):
            return [np.empty(0, int) for _ in items]
        table = explanations.contributions(
            self.model,
            self.lists,
            person.row,
            person.items,
            self._rows(person.items),
            person.ratings,
            items,
            self._rows(items),
        )
        poor = person.ratings < min(self.lists.liking.good_rating, person.ratings.mean())
        orders = (np.lexsort((person.items, -row, poor)) for row in table)
        return [order[row[order] > 0][:most] for order, row in zip(orders, table, strict=True)]

    def similar(self, item: int, k: int, eligible: Mask | None = None) -> Ranked:
        """Nothing is known yet of what a new item is like, so those score 0."""
        scores = np.zeros(self.item_count)
        if 0 <= item < len(self.model.items):
            scores[: len(self.model.items)] = explanations.similarities(self.model, self.lists, item)
        others = np.flatnonzero(self._allowed(eligible, np.array([item])))
        return Ranked(others, scores[others]).best(k)

    def _rows(self, items: Integers) -> Profiles:
        return self.model.items.take_beyond(items, self._new_or_unknown)

    def _allowed(self, eligible: Mask | None, excluded: Integers, first: int = 0) -> Mask:
        """Which items from `first` on may be shown."""
        allowed = np.ones(self.item_count - first, np.bool_) if eligible is None else eligible[first:].copy()
        allowed[excluded[excluded >= first] - first] = False
        return allowed


def warm_up() -> None:
    """Load or compile the serving kernels, so that the first request does not wait for them."""
    scale = Scale(0, 1, 0, 0)
    recommender = Recommender(
        FactorModel.blank(scale), ListModel.blank(scale), NewItems(np.ones(1, int), np.ones(1))
    )
    # A row of the model is read-only and a folded-in one is not, which to Numba are two kinds of array.
    for count in (0, 1):
        person = recommender.person(np.zeros(count, int), np.ones(count))
        recommender.predict_for(person, recommender.recommend(person, 1, "relevance").items)
        recommender.recommend(person, 1, "rating")
