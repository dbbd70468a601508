"""How much an item's title, description, tags and properties resemble those of the user's items.

It needs no history of the item, so it is what places a new one.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...data.content import ItemTerms
from ...data.ratings import Pattern
from ...data.vocabulary import Vocabulary
from ...kernels.lists.embeddings import weighted_sums
from ...kernels.lists.history import TASTE_VIEWS
from ...kernels.lists.terms import content_features, sparse_times_dense
from ..live.item_vectors import ItemVectors, regress_on_terms
from ..live.state import Live
from ..query import Query
from .base import NO_ITEMS, Candidates, Scorer
from .low_rank import LowRank

_WHITENING, _WHITENING_RIDGE = 0.75, 5.0
_QUOTAS = np.array([10, 10, 40, 10])
_POSTINGS = 20_000


def _no_table() -> Floats:
    return np.zeros((0, 0), np.float32)


@dataclass(frozen=True)
class Content:
    features: ClassVar = (
        *TASTE_VIEWS,
        "all_share",
        "user_terms",
        "taste_cosine",
        "recent_taste_cosine",
        "taste_length",
        "appeal",
        "terms",
    )

    vocabulary: Vocabulary = field(default_factory=Vocabulary)
    vectors: ItemVectors = field(default_factory=ItemVectors)
    digests: Integers = field(default_factory=lambda: np.zeros(0, np.uint32))
    # A row for each term: what it says of an item's low-rank direction, and last of its log count.
    to_tastes: Floats = field(default_factory=_no_table)

    @classmethod
    def fit(cls, content: ItemTerms | None, chosen: Pattern, low_rank: LowRank, seed: int) -> Self:
        if content is None or not len(vocabulary := Vocabulary.fit(content, chosen, seed)):
            return cls()
        vectors, counts = vocabulary.vectors(content), chosen.item_counts
        known = np.flatnonzero(counts)
        directions = low_rank.directions
        appeal = np.log(counts[known])
        targets = np.column_stack(
            (directions[known] - directions[known].mean(axis=0), appeal - appeal.mean())
        )
        to_tastes = regress_on_terms(vectors[known], targets, counts[known] / (counts[known] + 3), 1.0)
        return cls(vocabulary, ItemVectors.of(vectors), content.digests, to_tastes)

    @cached_property
    def whitening(self) -> Floats:
        """A common term adds up over a history by chance. This diagonal of a ridge regression undoes that."""
        rows = self.vectors.by_item
        mass = np.bincount(rows.columns, rows.values**2, len(self.vocabulary))
        return ((mass + _WHITENING_RIDGE) ** -_WHITENING).astype(np.float32)

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        user = query.user
        if not len(self.vocabulary):
            return None
        terms, sums = live.content.sum_of(user.items, user.taste_views)
        sums *= self.whitening.take(terms)
        return _Terms(self, live, terms, sums, weighted_sums(live.directions, user.items, user.taste_views))


@dataclass(frozen=True)
class _Terms(Scorer):
    signal: Content
    live: Live
    terms: Integers
    sums: Floats
    tastes: Floats

    def propose(self, allowed: Mask, width: int) -> Integers:
        if not len(self.terms):
            return NO_ITEMS
        return self.live.content.closest(self.terms, self.sums, allowed, _QUOTAS, width, _POSTINGS * width)

    def score(self, candidates: Candidates, table: Floats) -> None:
        rows = self.live.content.take(candidates.items)
        self.live.content.add_dots(rows, self.terms, self.sums, table)
        predicted = sparse_times_dense(rows.starts, rows.columns, rows.values, self.signal.to_tastes)
        content_features(rows.starts, predicted, self.sums, self.tastes, table)
