"""How much an item's title, description, tags and properties resemble those of the user's items.

It needs no history of the item, so it is what places a new one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...data.vocabulary import Vocabulary
from ...kernels.lists.embeddings import weighted_sums
from ...kernels.lists.history import TASTE_VIEWS
from ...kernels.lists.terms import content_features, sparse_times_dense
from ..live.item_vectors import ItemVectors, regress_on_terms
from ..live.state import Live
from ..query import Query
from .base import NO_ITEMS, Candidates, Label, Scorer, Signal
from .fit_input import FitInput, Stage
from .low_rank import LowRank
from .neighbours import one_weight
from .storage import is_sound, names_of_rows

_WHITENING = 0.75  # the power of a term's mass that divides it: higher leans further to rare terms
_WHITENING_RIDGE = 5.0  # added to that mass, so that the rarest terms do not take over
_QUOTAS = np.array([10, 10, 40, 10])  # what each of TASTE_VIEWS proposes
_POSTINGS = 20_000  # entries read to find those: more reach commoner terms, and make a list slower
_HALF_WEIGHT_USERS = 3  # an item with this many counts half in the regression, as its direction is unsure
_TASTE_RIDGE = 1.0  # of that regression: higher trusts a rare term less


def _no_table() -> Floats:
    return np.zeros((0, 0), np.float32)


@dataclass(frozen=True)
class Content(Signal):
    label: ClassVar = Label(
        "Content", "How much its words, tags and properties resemble those of the user's items."
    )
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
    stored: ClassVar = {
        2: {
            "content.vocabulary.terms": "vocabulary.terms",
            "content.vocabulary.weights": "vocabulary.weights",
            **names_of_rows("content.by_item", "vectors.by_item"),
            **names_of_rows("content.by_term", "vectors.by_term"),
            "content.digests": "digests",
            "content.to_tastes": "to_tastes",
        },
        3: {"content.vocabulary.is_word": "vocabulary.is_word"},
    }
    stage: ClassVar = Stage.PAIRS

    vocabulary: Vocabulary = field(default_factory=Vocabulary)
    vectors: ItemVectors = field(default_factory=ItemVectors)
    digests: Integers = field(default_factory=lambda: np.zeros(0, np.uint32))
    # A row for each term: what it says of an item's low-rank direction, and last of its log count.
    to_tastes: Floats = field(default_factory=_no_table)

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        content, chosen = data.content, data.pairs.pattern
        if content is None or not len(vocabulary := Vocabulary.fit(content, chosen, data.seed)):
            return cls()
        described = cls(vocabulary, ItemVectors.of(vocabulary.vectors(content)), content.digests)
        directions = data.shared(LowRank.fit).directions if len(chosen.users) else _no_table()
        return described.with_tastes(chosen.item_counts, directions)

    def with_tastes(self, counts: Integers, directions: Floats) -> Self:
        """With `to_tastes` learned from the items that have a count of users."""
        size = len(self.vocabulary)
        if not len(known := np.flatnonzero(counts)):  # A catalogue alone says nothing of taste or appeal.
            return replace(self, to_tastes=np.zeros((size, directions.shape[1] + 1), np.float32))
        appeal = np.log(counts[known])
        targets = np.column_stack(
            (directions[known] - directions[known].mean(axis=0), appeal - appeal.mean())
        )
        weights = counts[known] / (counts[known] + _HALF_WEIGHT_USERS)
        vectors = self.vectors.by_item.to_scipy(size)[known]
        return replace(self, to_tastes=regress_on_terms(vectors, targets, weights, _TASTE_RIDGE))

    @cached_property
    def whitening(self) -> Floats:
        """A common term adds up over a history by chance. This diagonal of a ridge regression undoes that."""
        rows = self.vectors.by_item
        mass = np.bincount(rows.columns, rows.values**2, len(self.vocabulary))
        return ((mass + _WHITENING_RIDGE) ** -_WHITENING).astype(np.float32)

    @classmethod
    def stand_in(cls, item_count: int) -> Self:
        vocabulary = Vocabulary(np.zeros(1, np.uint32), np.ones(1, np.float32))
        return cls(vocabulary, ItemVectors(one_weight(), one_weight()), to_tastes=np.ones((1, 2), np.float32))

    def checks(self, item_count: int) -> Iterator[bool]:
        terms, by_item, by_term = len(self.vocabulary), self.vectors.by_item, self.vectors.by_term
        yield len(by_item) == len(self.digests) and is_sound(by_item, terms)
        yield len(by_term) == len(self.to_tastes) == terms and is_sound(by_term, len(by_item))
        yield len(self.vocabulary.is_word) in (0, terms)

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
