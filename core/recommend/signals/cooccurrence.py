"""Which items the same people choose, at any distance in time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...data.ratings import Pattern
from ...data.svd import COUNT_SOFTENING
from ...kernels.lists.cooccurrence import cooccur
from ...kernels.lists.history import ALL, TASTE_VIEWS
from ...kernels.lists.links import LINK_FEATURES, link_features
from ...kernels.lists.neighbours import strongest_sums
from ...kernels.rows import Rows
from ...kernels.threads import balanced_bounds, run_blocks
from ..live.state import Live
from ..query import Query
from ..scratch import zeroed_array
from ..users.profile import UserProfile
from .base import NO_ITEMS, Candidates, Label, Scorer, Signal
from .fit_input import FitInput, Stage
from .neighbours import Sums, Together, features_of, finish_rows, one_weight, strongest_rows
from .storage import is_item_to_item, names_of_rows

_HEAD_SHARE = 0.93  # of all choices, which the head's items cover if its bounds allow
_SMALLEST_HEAD = 512  # a regression on this many items costs next to nothing
_LARGEST_HEAD = 3072  # its memory grows with the square of the head, and its time with the cube
_MOST_NEIGHBOURS = 100  # of an item: more reach rarer ones, for a larger model and a slower list
_NEIGHBOURS_PER_ACTION = 8  # keeps the weights linear in the number of actions
_TARGET_DAMPING = 0.3  # the power of the target's count that divides a weight: higher lists fewer hits
_ITEMS_LINKED = 200  # of the user's are also read link by link, which costs more than a sum
# What the first hop proposes, what the second starts from and what that proposes, with dates and without.
_QUOTAS = {
    True: (np.array([10, 15, 30, 0]), np.array([0, 10, 30, 0]), np.array([0, 5, 15, 0])),
    False: (np.array([0, 0, 100, 0]), np.array([0, 0, 60, 0]), np.array([0, 0, 60, 0])),
}


class CooccurrenceCounts(NamedTuple):
    neighbours: Rows  # each item's strongest, normalised by the two items' counts
    head: Integers  # the most chosen items, in order
    gram: Floats  # all the counts among those

    @classmethod
    def of(
        cls, chosen: Pattern, freshness: Floats | float = 1.0, largest_head: int = _LARGEST_HEAD
    ) -> "CooccurrenceCounts":
        counts = chosen.item_counts
        by_count = np.argsort(-counts, kind="stable").astype(np.int32)
        covering = int(np.searchsorted(np.cumsum(counts[by_count]), _HEAD_SHARE * len(chosen.users))) + 1
        head = by_count[: min(max(covering, _SMALLEST_HEAD), largest_head)]
        neighbours, gram = _count(chosen, freshness, chosen, chosen, head)
        return cls(neighbours, head, gram)


def _count(
    chosen: Pattern, freshness: Floats | float, sources: Pattern, targets: Pattern, head: Integers = NO_ITEMS
) -> tuple[Rows, Floats]:
    """The neighbours and the head's counts, from the items of one part of `chosen` to those of another."""
    places = np.full(chosen.shape[1], -1, np.int32)
    places[head] = np.arange(len(head))
    # Someone who chooses everything says less with each choice.
    user_weights = freshness * (chosen.user_counts + COUNT_SOFTENING) ** -0.5
    user_weights = (user_weights / np.average(user_weights, weights=chosen.user_counts)).astype(np.float32)
    softened = (chosen.item_counts + COUNT_SOFTENING).astype(np.float32)
    gram = np.zeros((len(head), len(head)), np.float32)
    rows = strongest_rows(np.clip(sources.item_counts * _NEIGHBOURS_PER_ACTION, 1, _MOST_NEIGHBOURS))
    arguments = (
        sources.item_starts, sources.users_by_item, targets.user_starts, targets.items,
        user_weights, softened**-_TARGET_DAMPING, places, gram, rows.starts, rows.columns, rows.values,
    )  # fmt: skip
    run_blocks(lambda first, last: cooccur(first, last, *arguments), balanced_bounds(sources.item_starts))
    return finish_rows(rows, softened ** (_TARGET_DAMPING - 1)), gram


def count_cooccurrences(data: FitInput) -> CooccurrenceCounts:
    return CooccurrenceCounts.of(data.pairs.pattern, data.log.freshness)


@dataclass(frozen=True)
class Cooccurrence(Signal):
    """The neighbours of the user's items, and in a second hop the neighbours of the best of those."""

    label: ClassVar = Label("Chosen together", "How often the same people choose it and the user's items.")
    features: ClassVar = *features_of(TASTE_VIEWS), *features_of(TASTE_VIEWS, "second_hop_"), *LINK_FEATURES
    stored: ClassVar = {2: names_of_rows("cooccurrence", "rows")}
    stage: ClassVar = Stage.PAIRS

    rows: Rows = field(default_factory=Rows.empty)

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        if data.update is None:
            return cls(data.shared(count_cooccurrences).neighbours)
        chosen = data.pairs.pattern

        def count(is_source: Mask, is_target: Mask) -> Rows:
            targets = chosen.select(is_target[chosen.items])
            sources = chosen.select(is_source[chosen.items] & (targets.user_counts > 0)[chosen.users])
            return _count(chosen, data.log.freshness, sources, targets)[0]

        return cls(data.update.recount(data.update.earlier(cls).rows, count, _MOST_NEIGHBOURS))

    @classmethod
    def stand_in(cls, item_count: int) -> Self:
        return cls(one_weight())

    def checks(self, item_count: int) -> Iterator[bool]:
        yield is_item_to_item(self.rows, item_count)

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        user = query.user
        if not len(self.rows) or not len(user.items):
            return None
        quotas, source_quotas, second_quotas = _QUOTAS[user.has_times]
        first = Sums(self.rows, user.items, user.taste_views, quotas)
        sources, weights = strongest_sums(first.items, first.sums, source_quotas)
        hops = Together(first, Sums(self.rows, sources, weights, second_quotas))
        # With dates, the signals of order leave the links nothing to add.
        return hops if user.has_times else _WithLinks(hops, self.rows, user, live.item_count)


@dataclass(frozen=True)
class _WithLinks(Scorer):
    """A sum does not tell one strong link from many weak ones, nor whether the candidate links back."""

    hops: Together
    rows: Rows
    user: UserProfile
    item_count: int

    def propose(self, allowed: Mask, width: int) -> Integers:
        return self.hops.propose(allowed, width)

    def score(self, candidates: Candidates, table: Floats) -> None:
        self.hops.score(candidates, table)
        rows, own = self.rows, self.user.items[:_ITEMS_LINKED]
        link_features(
            rows.starts, rows.columns, rows.values, own, self.user.taste_views[:_ITEMS_LINKED, ALL].copy(),
            *candidates, zeroed_array("own", self.item_count), table[-len(LINK_FEATURES) :],
        )  # fmt: skip
