"""Every answer that a model gives, for the items it knows and those that came after it.

It is safe to share between threads. An index of -1 is a user or an item that nobody has heard of.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Integers, Mask
from ..codes import RATING
from ..model.factor_model import FactorModel
from .by_group import best_variants, in_leaders, veto_whole_groups, with_variants
from .candidates import Evidence, Shortlist
from .explanations import reasons
from .list_model import ListModel
from .live.content_index import ContentIndex
from .live.state import Live, NewItems
from .live.trend import Trend
from .live.variants import Variants
from .predictor import Predictor
from .query import Query
from .query_builder import build_query
from .rules import Ranked, Source, arrange, without_vetoed
from .similarity import likeness
from .sources import Sources
from .spec import ListSpec
from .together import basis_of


class Recommender:
    """New item j has the index len(model.items) + j."""

    def __init__(
        self,
        model: FactorModel,
        lists: ListModel,
        new_items: NewItems | None = None,
        trend: Trend | None = None,
        content: ContentIndex | None = None,
        variants: Variants | None = None,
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
            variants or lists.variants(self.item_count),
        )
        self.query = partial(build_query, lists, self.live)
        self.predictor = Predictor(self.live)
        self.predict, self.predict_for = self.predictor.predict, self.predictor.predict_for
        self._sources = Sources(lists, self.live)

    def recommend(self, query: Query, spec: ListSpec) -> Ranked:
        """Any list: the best k eligible items that the query neither has in view nor has had."""
        allowed, veto, reserved = self._allowed(query, spec), None, None
        variants = None if spec.order == "prediction" else self.live.variants
        source, unit = self._source(query, spec, variants), self._sources.unit(spec.order)
        if query.unread_events is not None and spec.order != "prediction":
            veto = partial(query.unread_events, spec.allow_seen)
            veto = veto if variants is None else partial(veto_whole_groups, veto, variants)
            source = partial(without_vetoed, source, veto)
        if spec.adjuster is not None:
            source, reserved = spec.adjuster.adjust(source, unit, allowed, spec.k, veto)
        alike, siblings = partial(likeness, self.lists, self.live), variants.group_of if variants else None
        return arrange(source, allowed, spec.k, spec.rules, alike, unit, reserved, siblings)

    def basis_of_cart(self, query: Query, basket_types: tuple[str, ...]) -> str:
        """What a list of the order `together` rests on."""
        return basis_of(self.lists, self.live.leaders_of(query.items), basket_types)

    def shortlist(self, query: Query, allowed: Mask) -> Shortlist:
        """What a list by relevance would rank first, for training and validation."""
        return Evidence(self.lists.signals, query, self.live).shortlist(allowed)

    def explain(self, query: Query, items: Integers) -> list[Integers]:
        """For each item, the positions in the user's history of what did most for it, strongest first."""
        user, leaders_of = query.user, self.live.leaders_of
        theirs = user.history.items
        if len(query.items):  # The cart leads, so only its items are reasons.
            theirs = np.where(np.isin(theirs, query.items), theirs, -1)
        user = replace(user, history=user.history._replace(items=leaders_of(theirs)))
        return reasons(self.lists, self.live, user, leaders_of(items))

    def _source(self, query: Query, spec: ListSpec, variants: Variants | None) -> Source:
        if variants is None:
            return self._sources.source(query, spec)
        if spec.order == "rating":  # Each variant has a predicted rating of its own.
            source = self._sources.source(query, spec)
        else:
            of_leaders = self._sources.source(*in_leaders(variants, query, spec))
            source = partial(with_variants, of_leaders, variants, query.user.history.items)
        return partial(best_variants, source, variants, spec.rules)

    def _allowed(self, query: Query, spec: ListSpec) -> Mask:
        allowed = np.ones(self.item_count, np.bool_) if spec.eligible is None else spec.eligible.copy()
        history = query.user.history
        # A rating can be predicted of whatever has not been rated.
        had = (
            history.items[history.kinds == RATING]
            if spec.order == "prediction"
            else query.seen(spec.allow_seen)
        )
        had = np.append(had[had >= 0], query.items) if len(query.items) else had[had >= 0]
        if self.live.variants is not None and spec.order != "prediction":
            had = self.live.variants.with_siblings(had)
        allowed[had] = False
        return allowed
