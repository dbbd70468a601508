"""Every answer that a model gives, for the items it knows and those that came after it.

It is safe to share between threads. An index of -1 is a user or an item that nobody has heard of.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Literal

import numpy as np

from ..arrays import Integers, Mask, distinct
from ..codes import FIRST_TYPE, RATING
from ..kernels.lists.neighbours import first_allowed
from ..model.factor_model import FactorModel, Predictions
from ..model.profiles import Profiles
from .by_rating import LowerBound, best_rated
from .candidates import Evidence
from .explanations import reasons
from .list_model import ListModel
from .live.content_index import ContentIndex
from .live.state import Live, NewItems
from .live.trend import MEDIUM, Trend
from .rules import FIRST_PLACES, NO_RULES, Ranked, Rules, Source, Veto, arrange, without_vetoed
from .similarity import likeness, similarities
from .users.profile import History, UserProfile

Order = Literal["relevance", "rating", "trending", "prediction"]

# How many candidates a round has for each of its places, where rules may pass some over.
_CHOICE = 4
_AT_MEDIUM_SPEED = np.array([0, 1, 0])


class Recommender:
    """New item j has the index len(model.items) + j."""

    def __init__(
        self,
        model: FactorModel,
        lists: ListModel,
        new_items: NewItems | None = None,
        trend: Trend | None = None,
        content: ContentIndex | None = None,
    ) -> None:
        content = content or lists.content_index()
        unrated = max(len(content.fitted_digests) - len(model.items), 0)
        new_items = new_items or NewItems(np.zeros(unrated, int), np.zeros(unrated))
        self.model, self.lists, self.item_count = model, lists, len(model.items) + len(new_items.counts)
        trend = trend or Trend(lists.trend, self.item_count)
        trend.grow(self.item_count)
        has_ratings, counts = (
            bool(model.rating_count or new_items.counts.any()),
            lists.signals.popularity.counts,
        )
        self.live = Live(
            model,
            lists.liking,
            has_ratings,
            counts,
            lists.signals.low_rank.directions,
            new_items,
            trend,
            content,
            lists.term_effects,
        )

    def profile(self, history: History, user: int = -1) -> UserProfile:
        """Someone with this history, who has the model's row if `user` was fitted on just these ratings."""
        row = self.model.users.take(slice(user, user + 1)) if user >= 0 else self._folded_in(history)
        return UserProfile.of(row, history, self.lists.worth, self.live, dated=self.lists.dated)

    def predict(self, users: Integers, items: Integers, folded: Sequence[UserProfile] = ()) -> Predictions:
        """Pair by pair. The user len(model.users) + j is folded[j]."""
        others = Profiles.joined([*(user.row for user in folded), self.model.unknown_user])
        return self.model.predict(self.model.users.take_beyond(users, others), self.live.rows(items))

    def predict_for(self, user: UserProfile, items: Integers) -> Predictions:
        return self.model.predict(user.row, self.live.rows(items))

    def recommend(
        self,
        user: UserProfile,
        k: int,
        order: Order = "relevance",
        eligible: Mask | None = None,
        rules: Rules = NO_RULES,
        barred: Integers | None = None,
        veto: Veto | None = None,
    ) -> Ranked:
        """The best k eligible items that are not barred, which by default all those of the history are.

        `veto` bars more, where the history is too long to have been read whole.
        `rating` is the predicted rating less the item's standard error, and `prediction` is without that.
        """
        allowed = self._allowed(eligible, user.history.items if barred is None else barred)
        source: Source
        unit = 0.0
        if order == "relevance":
            source = self._by_relevance(user, rules.favoured)
        elif order == "trending":
            source = partial(self._by_trend, rules.favoured)
        else:
            bound = LowerBound.on(self.model.scale) if order == "rating" else LowerBound()
            # The order is exact, so without rules the first round need be no longer than the list.
            size = k if rules is NO_RULES else _CHOICE * FIRST_PLACES
            source, unit = partial(self._by_rating, user.row, bound, size), self.model.scale.spread / 4
        if veto is not None:
            source = partial(without_vetoed, source, veto)
        return arrange(source, allowed, k, rules, partial(likeness, self.lists, self.live), unit)

    def explain(self, user: UserProfile, items: Integers) -> list[Integers]:
        """For each item, the positions in the user's history of what did most for it, strongest first."""
        return reasons(self.lists, self.live, user, items)

    def similar(self, item: int, k: int, eligible: Mask | None = None, rules: Rules = NO_RULES) -> Ranked:
        scores = similarities(self.lists, self.live, item)

        def source(allowed: Mask, width: int) -> Ranked:
            others = np.flatnonzero(allowed)
            return Ranked(others, scores[others]).best(_CHOICE * FIRST_PLACES * width)

        allowed = self._allowed(eligible, np.array([item]))
        return arrange(source, allowed, k, rules, partial(likeness, self.lists, self.live), unit=0.1)

    def _folded_in(self, history: History) -> Profiles:
        is_rating = history.kinds == RATING
        items, ratings = history.items[is_rating], history.values[is_rating].astype(np.float64)
        acted_on = history.items[history.kinds >= FIRST_TYPE] if self.lists.events_inform_ratings else None
        if not len(items) and (acted_on is None or not len(acted_on)):
            return self.model.unknown_user
        return self.model.fold_in(items, self.live.rows(items), ratings, acted_on)

    def _by_relevance(self, user: UserProfile, favoured: list[Mask]) -> Source:
        evidence, ranker = Evidence(self.lists.signals, user, self.live), self.lists.ranker

        def source(allowed: Mask, width: int) -> Ranked:
            items = evidence.candidates(allowed, width, favoured)
            if not len(items):
                return Ranked(items, np.zeros(0))
            return Ranked(items, ranker.score(evidence.features(items), lacks_dates=user.lacks_dates))

        return source

    def _by_trend(self, favoured: list[Mask], allowed: Mask, width: int) -> Ranked:
        """Items with no trend at all follow by popularity."""
        trend, most = self.live.trend, _CHOICE * FIRST_PLACES * width
        parts = [allowed, *(allowed & part for part in favoured)]
        found = [trend.leaders(part, _AT_MEDIUM_SPEED, most) for part in parts]
        found += [first_allowed(self._by_popularity, part, most) for part in parts]
        items = distinct(np.concatenate(found))
        usual = (1 + self.live.counts(items)) / (1 + self.lists.signals.popularity.total)
        return Ranked(items, trend.shares(items)[MEDIUM] + 1e-9 * usual)

    def _by_rating(self, user: Profiles, bound: LowerBound, size: int, allowed: Mask, width: int) -> Ranked:
        known, order = len(self.model.items), self.lists.signals.popularity.order
        found = best_rated(self.model, user, bound, min(size * width, known), allowed, order)
        new = np.flatnonzero(allowed[known:])
        if not len(new):
            return found
        scores = bound.score(self.model, user, self._new_rows)[new]
        return Ranked(np.append(found.items, known + new), np.append(found.scores, scores)).best(size * width)

    @cached_property
    def _new_rows(self) -> Profiles:
        return self.live.rows(np.arange(len(self.model.items), self.item_count))

    @cached_property
    def _by_popularity(self) -> Integers:
        new = np.argsort(-self.live.new_items.counts, kind="stable") + len(self.model.items)
        return np.append(self.lists.signals.popularity.order, new.astype(np.int32))

    def _allowed(self, eligible: Mask | None, barred: Integers) -> Mask:
        allowed = np.ones(self.item_count, np.bool_) if eligible is None else eligible.copy()
        allowed[barred[barred >= 0]] = False
        return allowed
