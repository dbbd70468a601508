"""How much choosing one item raises the chance of choosing another, with all the other items held equal.

Among the most chosen items, the head, the weights are a ridge regression of each item on the others (EASE,
Steck 2019), cut to the strongest. Beyond the head, plain co-occurrence stands in.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from ...arrays import Floats, Integers, Mask
from ...data.ratings import Pattern
from ...data.svd import COUNT_SOFTENING
from ...kernels.algebra.symmetric import invert
from ...kernels.lists.history import TASTE_VIEWS
from ...kernels.lists.neighbours import weigh_dislikes
from ...kernels.rows import Rows
from ..live.state import Live
from ..query import Query
from .base import NO_ITEMS, Candidates, Label, Scorer, Signal
from .cooccurrence import Cooccurrence, CooccurrenceCounts, count_cooccurrences
from .fit_input import FitInput, Stage
from .neighbours import Sums, features_of, one_weight, strongest_among
from .storage import is_below, is_item_to_item, names_of_rows

_RIDGE = 4.0  # per item of the average user: the more each chooses, the more choices coincide by chance
_HEAD_WEIGHTS = 384  # kept for each item: more are truer to the regression, and make a list slower
# A penalty in proportion to an item's count, as dropout would give, keeps hits from explaining everything.
_DROPOUT = 0.5
# A ridge shrinks the weights to rarer items most. This power of the count gives some of that back.
_HIT_DISCOUNT = 0.2
_TAIL_WEIGHT = 0.5  # co-occurrence holds nothing equal, so it is trusted less than the regression
# What each of TASTE_VIEWS proposes, with dates and without.
_QUOTAS = {True: np.array([15, 25, 60, 0]), False: np.array([0, 0, 130, 30])}


@dataclass(frozen=True)
class ItemWeights(Signal):
    label: ClassVar = Label(
        "Item-to-item weights", "What each of the user's items says for it, all else being equal."
    )
    features: ClassVar = *features_of(TASTE_VIEWS), "disliked"
    stored: ClassVar = {
        1: names_of_rows("ranker.links", "rows"),
        3: {"item_weights.head": "head", "item_weights.tail_unit": "tail_unit"},
    }
    stage: ClassVar = Stage.PAIRS

    rows: Rows = field(default_factory=Rows.empty)
    # For a warm refit, which keeps the regression.
    head: Integers = field(default_factory=NO_ITEMS.copy)
    tail_unit: float = 0.0  # what co-occurrence is multiplied by

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        if (update := data.update) is None:
            return cls.of(data.pairs.pattern, data.shared(count_cooccurrences))
        earlier, size = update.earlier(cls), data.log.shape[1]
        head = update.places[earlier.head]
        regression = update.renumber(earlier.rows, np.isin(np.arange(size), head)).to_scipy(size)
        return cls._with_tail(
            regression, data.shared(Cooccurrence.fit).rows, head[head >= 0], earlier.tail_unit
        )

    @classmethod
    def of(cls, chosen: Pattern, counted: CooccurrenceCounts) -> Self:
        counts = chosen.item_counts
        ridge = _RIDGE * (len(chosen.users) / np.count_nonzero(chosen.user_counts) + COUNT_SOFTENING)
        regression = _regress(counted.gram, counted.head, counts, ridge)
        neighbours = counted.neighbours
        inside = _is_inside(neighbours, counted.head)
        # Bring co-occurrence to the regression's scale, where a sum of weights is about a probability.
        mass = (
            float(counts @ regression.sum(axis=1)),
            float(np.repeat(counts, np.diff(neighbours.starts))[inside] @ neighbours.values[inside]),
        )
        unit = _TAIL_WEIGHT * (mass[0] / mass[1] if min(mass) > 0 else 1.0)
        return cls._with_tail(regression, neighbours, counted.head, unit)

    @classmethod
    def _with_tail(cls, regression: sparse.csr_array, neighbours: Rows, head: Integers, unit: float) -> Self:
        # A sum of sparse matrices leaves the zeros out.
        tail = replace(neighbours, values=unit * neighbours.values * ~_is_inside(neighbours, head))
        weights = regression + tail.to_scipy(len(tail))
        weights.sort_indices()
        return cls(Rows.from_scipy(weights), head, unit)

    @classmethod
    def stand_in(cls, item_count: int) -> Self:
        return cls(one_weight())

    def checks(self, item_count: int) -> Iterator[bool]:
        yield is_item_to_item(self.rows, item_count) and is_below(self.head, item_count)

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        user = query.user
        if not len(self.rows) or not len(user.items):
            return None
        quotas = _QUOTAS[user.has_times]
        liked = Sums(self.rows, user.items, user.taste_views, quotas)
        if not len(user.dislikes):
            return liked
        return _WithDislikes(liked, Sums(self.rows, user.items, user.dislikes, quotas))


@dataclass(frozen=True)
class _WithDislikes(Scorer):
    liked: Sums
    disliked: Sums  # in its first view, and it proposes nothing

    def propose(self, allowed: Mask, width: int) -> Integers:
        return self.liked.propose(allowed, width)

    def score(self, candidates: Candidates, table: Floats) -> None:
        self.disliked.score(candidates, table)
        weigh_dislikes(table)
        self.liked.score(candidates, table)


def _is_inside(rows: Rows, head: Integers) -> Mask:
    """Which weights are between two items of the head."""
    in_head = np.isin(np.arange(len(rows)), head)
    return np.repeat(in_head, np.diff(rows.starts)) & in_head[rows.columns]


def _regress(gram: Floats, head: Integers, counts: Integers, ridge: float) -> sparse.csr_array:
    """B = −P / diag(P) with P = (G + penalty)⁻¹, and a zero diagonal."""
    inverse = gram.copy()
    inverse[np.diag_indices(len(head))] += ridge + _DROPOUT * np.diag(gram)
    invert(inverse)
    softened = counts[head] + COUNT_SOFTENING
    discount = (softened / np.average(softened, weights=softened)) ** -_HIT_DISCOUNT
    scale = (-discount / np.diag(inverse)).astype(np.float32)
    return strongest_among(head, lambda first, last: inverse[first:last] * scale, _HEAD_WEIGHTS, len(counts))
