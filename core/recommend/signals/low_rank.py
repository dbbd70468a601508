"""Long-term taste: the user and the item in the space of the leading singular vectors of who chose what."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers
from ...data.ratings import RatingMatrix
from ...data.svd import COUNT_SOFTENING, normalised_by_degrees, right_vectors
from ...kernels.lists.embeddings import closeness, reconstruct, weighted_sums
from ...kernels.lists.history import ALL, TASTE_VIEWS
from ..live.state import Live
from ..query import Query
from ..users.profile import ITEMS_COMPARED, UserProfile
from .base import Candidates, Scorer

_LARGEST_RANK, _SMALLEST_RANK = 128, 32
_DIRECTIONS, _STEPS = 64, 3
_MOST_NUMBERS = 2**23
# How many vectors the data can fill differs, so the ranker also sees the sums over the leading ones alone.
_BANDS = np.array([8, 32])
# A person may have several tastes, whose mean is like none. So items are also compared one with one.
_CLOSENESS = "near", "nearer", "nearest"


@dataclass(frozen=True)
class LowRank:
    features: ClassVar = *TASTE_VIEWS, *(f"first_{band}" for band in _BANDS), "cosine", "length", *_CLOSENESS

    vectors: Floats = field(
        default_factory=lambda: np.zeros((0, 0), np.float32)
    )  # over the root of the count
    counts: Floats = field(default_factory=lambda: np.zeros(0, np.float32))  # softened
    # Unit vectors, in which the stronger tastes count for more. An item that nobody chose has zeros.
    directions: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))

    @classmethod
    def fit(cls, chosen: RatingMatrix, seed: int, start: Floats | None = None) -> Self:
        """`start` is an earlier fit's `singular_vectors`."""
        affordable = np.clip(_MOST_NUMBERS // chosen.shape[1] // 16 * 16, _SMALLEST_RANK, _LARGEST_RANK)
        rank = max(min(int(affordable), min(chosen.shape) // 4), 1)
        steps = _STEPS if start is None else 1
        singular, right = right_vectors(normalised_by_degrees(chosen), rank, seed, steps, start)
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

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        user = query.user
        if not len(self.vectors) or not len(user.items):
            return None
        return _Tastes(self, user, weighted_sums(self.vectors, user.items, user.taste_views))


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
