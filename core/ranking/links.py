"""Sparse links from each item to those that its raters also choose.

Among the most rated items, the head, the links are a ridge regression of each item on the others (EASE,
Steck 2019), cut to the strongest. Its dense matrix has a bounded size. Normalised co-occurrence, which
needs no dense matrix, covers the rest of the catalogue and adds a second opinion on the head.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from rankfill._core.arrays import Floats, Integers
from rankfill._core.kernels.cooccurrence import cooccur
from rankfill._core.kernels.threads import balanced_bounds, fixed_bounds, run_blocks
from rankfill._core.matrix import ITEMS, USERS, Matrix, lottery
from rankfill._core.prior import COUNT_SOFTENING
from rankfill._core.ranking.ranker import Blend
from rankfill._core.ratings import Pattern, RatingMatrix, Rows

_LARGEST_HEAD, _SMALLEST_HEAD = 3072, 512
_HEAD_SHARE_OF_RATINGS = 0.93
_HEAD_LINKS = 384
# A penalty in proportion to an item's count, as dropout would give, keeps hits from explaining everything.
_DROPOUT = 0.5
# A ridge shrinks the links to rarer items most. This power of the count gives some of that back.
_HIT_DISCOUNT = 0.2
# Limits keep the links linear in the number of ratings, and the work and the memory bounded.
_MOST_NEIGHBOURS, _NEIGHBOURS_PER_RATING = 100, 4
_MOST_RATINGS_PER_USER = 1000
_MOST_RATINGS = 10_000_000
_TARGET_DAMPING = 0.3
# Outside the head co-occurrence is all there is, whatever it is worth inside.
_LEAST_TAIL_WEIGHT = 0.5


class Linker:
    """Counts co-occurrences once, and then gives the links for any blend. Inside, items go by popularity."""

    def __init__(self, ratings: Matrix, seed: int, largest_head: int = _LARGEST_HEAD) -> None:
        self.by_popularity = np.argsort(-ratings.counts[ITEMS], kind="stable").astype(np.int32)
        self._places = np.argsort(self.by_popularity).astype(np.int32)
        self.sample = _bounded_sample(ratings, seed)
        chosen = _renumbered(self.sample.pattern, self._places)
        self._counts = chosen.item_counts
        covering = (
            int(np.searchsorted(np.cumsum(self._counts), _HEAD_SHARE_OF_RATINGS * len(chosen.users))) + 1
        )
        head = min(max(covering, _SMALLEST_HEAD), largest_head, ratings.shape[ITEMS])
        self._gram = np.zeros((head, head), np.float32)
        self._neighbours = self._count(chosen)
        # The more each user rates, the more of their choices coincide by chance.
        self._ridge_unit = len(chosen.users) / np.count_nonzero(chosen.user_counts) + COUNT_SOFTENING
        self._regressions: dict[float, sparse.csr_array] = {}

    def links(self, blend: Blend) -> Rows:
        if blend.ridge not in self._regressions:
            self._regressions[blend.ridge] = self._regress(blend.ridge)
        regression = self._regressions[blend.ridge]
        inside, outside = self._split_neighbours
        # Bring co-occurrence to the regression's scale, where a sum of links is about a probability.
        counts = self._counts[self._places]
        mass = float(counts @ regression.sum(axis=1)), float(counts @ inside.sum(axis=1))
        unit = mass[0] / mass[1] if min(mass) > 0 else 1.0
        links = regression + outside * (unit * max(blend.neighbours, _LEAST_TAIL_WEIGHT))
        if blend.neighbours:
            links += inside * (unit * blend.neighbours)
        return Rows.from_scipy(links.astype(np.float32))

    def _count(self, chosen: Pattern) -> sparse.coo_array:
        items = chosen.shape[1]
        # Someone who rates everything says less with each choice.
        user_weights = (chosen.user_counts + COUNT_SOFTENING) ** -0.5
        user_weights = (user_weights / np.average(user_weights, weights=chosen.user_counts)).astype(
            np.float32
        )
        softened = (self._counts + COUNT_SOFTENING).astype(np.float32)
        room = np.clip(self._counts * _NEIGHBOURS_PER_RATING, 1, _MOST_NEIGHBOURS)
        starts = np.append(0, np.cumsum(room))
        targets, weights = np.zeros(starts[-1], np.int32), np.zeros(starts[-1], np.float32)
        raters = chosen.users[chosen.item_order]
        arguments = (
            chosen.item_starts,
            raters,
            chosen.user_starts,
            chosen.items,
            user_weights,
            softened**-_TARGET_DAMPING,
        )
        run_blocks(
            lambda first, last: cooccur(first, last, *arguments, self._gram, starts, targets, weights),
            balanced_bounds(chosen.item_starts),
        )
        sources, found = np.repeat(np.arange(items, dtype=np.int32), room), weights > 0
        weights *= (softened ** (_TARGET_DAMPING - 1))[sources]
        return sparse.coo_array((weights[found], (sources[found], targets[found])), shape=(items, items))

    @cached_property
    def _split_neighbours(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The co-occurrence links within the head, and all the others."""
        links = self._neighbours
        inside = np.maximum(links.row, links.col) < len(self._gram)
        within, beyond = (
            self._by_index(links.row[part], links.col[part], links.data[part]) for part in (inside, ~inside)
        )
        return within, beyond

    def _regress(self, ridge: float) -> sparse.csr_array:
        """B = −P / diag(P) with P = (G + penalty)⁻¹, and a zero diagonal."""
        head = len(self._gram)
        system = self._gram.copy()
        system[np.diag_indices(head)] += ridge * self._ridge_unit + _DROPOUT * np.diag(self._gram)
        # The transpose is in LAPACK's order, so both steps work in place.
        root, _ = lapack.spotrf(system.T, overwrite_a=True)
        inverse, _ = lapack.spotri(root, overwrite_c=True)
        softened = self._counts[:head] + COUNT_SOFTENING
        discount = (softened / np.average(softened, weights=softened)) ** -_HIT_DISCOUNT
        scale = (-discount / np.diag(inverse)).astype(np.float32)
        kept = min(_HEAD_LINKS, head)

        def strongest(first: int, last: int) -> tuple[np.ndarray, Floats]:
            block = (inverse[first:last] + inverse.T[first:last]) * scale
            block[np.arange(last - first), np.arange(first, last)] = 0
            targets = np.argpartition(-np.abs(block), kept - 1, axis=1)[:, :kept]
            return targets.ravel(), np.take_along_axis(block, targets, axis=1).ravel()

        targets, weights = map(
            np.concatenate, zip(*run_blocks(strongest, fixed_bounds(head, 256)), strict=True)
        )
        return self._by_index(np.repeat(np.arange(head), kept), targets, weights)

    def _by_index(self, sources: np.ndarray, targets: np.ndarray, weights: Floats) -> sparse.csr_array:
        items = self.by_popularity
        return sparse.csr_array((weights, (items[sources], items[targets])), shape=(len(items), len(items)))


def _bounded_sample(ratings: Matrix, seed: int) -> RatingMatrix:
    """Some of the heaviest users' ratings, and of a very large matrix only some of the users."""
    counts = ratings.counts[USERS]
    share = _MOST_RATINGS / np.minimum(counts, _MOST_RATINGS_PER_USER).sum()
    is_sampled = lottery(seed, np.arange(len(counts))) < share
    chances = np.where(is_sampled, _MOST_RATINGS_PER_USER / np.maximum(counts, 1), 0)
    # Item before user: a draw of its own, apart from the one that holds ratings out.
    return ratings.filter(lambda some: lottery(seed, some.items, some.users) < chances[some.users]).collect()


def _renumbered(pattern: Pattern, places: Integers) -> Pattern:
    """The same entries with new numbers for the items, which are then not sorted within a user."""
    return Pattern(pattern.users, places[pattern.items], pattern.shape)
