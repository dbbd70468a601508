"""Long-term taste: the user and the item in the space of the leading singular vectors of who chose what."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers
from ...data.matrix import USERS
from ...data.products import matmul
from ...data.ratings import Pattern, RatingMatrix
from ...data.svd import COUNT_SOFTENING, normalised_by_degrees, right_vectors
from ...kernels.lists.embeddings import closeness, reconstruct, weighted_sums
from ...kernels.lists.history import ALL, TASTE_VIEWS
from ..live.state import Live
from ..query import Query
from ..users.profile import ITEMS_COMPARED, UserProfile
from .base import Candidates, Label, Scorer, Signal
from .fit_input import FitInput, Stage

_LARGEST_RANK = 128  # more vectors tell finer tastes apart, and make every list slower
_MOST_NUMBERS = 2**23  # in the vectors, 32 MiB, so a large catalogue gets a lower rank
_SMALLEST_RANK = 32  # however large the catalogue
_DIRECTIONS = 64  # the leading vectors that compare items one with one, which costs far more than a sum
_STEPS = 3  # of power iteration: more sharpen the last vectors, and each reads all the pairs
_MOSTLY_PRESENT = 0.7  # of the users: with more, a copy of the pairs would cost more than the empty rows
# How many vectors the data can fill differs, so the ranker also sees the sums over the leading ones alone.
_BANDS = np.array([8, 32])
# A person may have several tastes, whose mean is like none. So items are also compared one with one.
_CLOSENESS = "near", "nearer", "nearest"


@dataclass(frozen=True)
class LowRank(Signal):
    label: ClassVar = Label("Long-term taste", "How well it fits the broad pattern of what the user chooses.")
    features: ClassVar = *TASTE_VIEWS, *(f"first_{band}" for band in _BANDS), "cosine", "length", *_CLOSENESS
    stored: ClassVar = {
        2: {"low_rank.vectors": "vectors", "low_rank.counts": "counts", "low_rank.directions": "directions"}
    }
    stage: ClassVar = Stage.PAIRS
    leads_stage: ClassVar = True

    # The singular vectors, over the root of each item's count.
    vectors: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    counts: Floats = field(default_factory=lambda: np.zeros(0, np.float32))  # softened
    # Unit vectors, in which the stronger tastes count for more. An item that nobody chose has zeros.
    directions: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        return cls.of(data.pairs, data.seed, data.singular_vectors, keep=data.keeps_vectors)

    @classmethod
    def of(cls, chosen: RatingMatrix, seed: int, start: Floats | None = None, *, keep: bool = False) -> Self:
        """`start` is an earlier fit's `singular_vectors`, which it improves on unless told to `keep` them."""
        affordable = np.clip(_MOST_NUMBERS // chosen.shape[1] // 16 * 16, _SMALLEST_RANK, _LARGEST_RANK)
        rank = max(min(int(affordable), min(chosen.shape) // 4), 1)
        matrix = normalised_by_degrees(_without_absent_users(chosen))
        if keep and start is not None:
            singular, right = np.linalg.norm(matmul(matrix.rows(USERS), start), axis=0), start
        else:
            singular, right = right_vectors(matrix, rank, seed, _STEPS if start is None else 1, start)
        counts = (chosen.counts[1] + COUNT_SOFTENING).astype(np.float32)
        directions = (right * singular)[:, :_DIRECTIONS]
        directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-12)
        return cls(
            np.ascontiguousarray(right / np.sqrt(counts)[:, None]), counts, np.ascontiguousarray(directions)
        )

    def singular_vectors(self, items: Integers) -> Floats | None:
        """With zeros for an item of -1."""
        if not self.vectors.size:
            return None
        vectors: Floats = self.vectors[items] * (np.sqrt(self.counts[items]) * (items >= 0))[:, None]
        return vectors

    @classmethod
    def stand_in(cls, item_count: int) -> Self:
        return cls(np.ones((1, 1), np.float32), np.ones(1, np.float32), np.ones((item_count, 1), np.float32))

    def checks(self, item_count: int) -> Iterator[bool]:
        yield len(self.vectors) == len(self.counts) == len(self.directions) in (0, item_count)

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        user = query.user
        if not len(self.vectors) or not len(user.items):
            return None
        return _Tastes(self, user, weighted_sums(self.vectors, user.items, user.taste_views))


def _without_absent_users(chosen: RatingMatrix) -> RatingMatrix:
    """A sample of a large store lacks most of its users, and each would still take a row of every product."""
    counts = chosen.counts[USERS][chosen.counts[USERS] > 0]
    if len(counts) > _MOSTLY_PRESENT * chosen.shape[USERS]:
        return chosen
    users = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return RatingMatrix(Pattern(users, chosen.items, (len(counts), chosen.shape[1])), chosen.values)


@dataclass(frozen=True)
class _Tastes(Scorer):
    signal: LowRank
    user: UserProfile
    sums: Floats

    def score(self, candidates: Candidates, table: Floats) -> None:
        signal, user, items = self.signal, self.user, candidates.items
        reconstruct(signal.vectors, signal.counts, items, self.sums, ALL, _BANDS, table)
        latest, weights = user.items[:ITEMS_COMPARED], user.taste_views[:ITEMS_COMPARED, ALL].copy()
        closeness(signal.directions, items, latest, weights, table[-len(_CLOSENESS) :])
