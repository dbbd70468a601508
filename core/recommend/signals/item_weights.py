"""Sparse item-item weights: from each item to those that its raters also choose.

Among the most rated items, the head, the weights are a ridge regression of each item on the others (EASE,
Steck 2019), cut to the strongest. Its dense matrix has a bounded size. Normalised co-occurrence, which
needs no dense matrix, covers the rest of the catalogue and adds a second opinion on the head.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ...arrays import Floats, Integers
from ...data.hashing import hashed_uniform
from ...data.matrix import ITEMS, USERS, Matrix
from ...data.ratings import Pattern, RatingMatrix, collect
from ...kernels.lists.cooccurrence import cooccur
from ...kernels.rows import Rows
from ...kernels.threads import balanced_bounds, fixed_bounds, run_blocks
from ...solvers.prior import COUNT_SOFTENING

_LARGEST_HEAD, _SMALLEST_HEAD = 3072, 512
_HEAD_SHARE_OF_RATINGS = 0.93
_HEAD_WEIGHTS = 384
# A penalty in proportion to an item's count, as dropout would give, keeps hits from explaining everything.
_DROPOUT = 0.5
# A ridge shrinks the weights to rarer items most. This power of the count gives some of that back.
_HIT_DISCOUNT = 0.2
# Limits keep the weights linear in the number of ratings, and the work and the memory bounded.
_MOST_NEIGHBOURS, _NEIGHBOURS_PER_RATING = 100, 4
_MOST_RATINGS_PER_USER = 1000
_MOST_RATINGS = 10_000_000
_TARGET_DAMPING = 0.3
# Outside the head co-occurrence is all there is, whatever it is worth inside.
_LEAST_TAIL_WEIGHT = 0.5


@dataclass(frozen=True)
class ItemWeights:
    rows: Rows  # from each item to those that its raters go on to choose

    def between(self, sources: Integers, targets: Integers) -> Floats:
        """A row for each target and a column for each source. Items outside the model have no weights."""
        size = len(self.rows)
        rows, columns = (np.flatnonzero((items >= 0) & (items < size)) for items in (targets, sources))
        table = np.zeros((len(targets), len(sources)))
        if len(rows) and len(columns):
            chosen = self.rows.to_scipy(size)[sources[columns]]
            table[np.ix_(rows, columns)] = chosen[:, targets[rows]].toarray().T
        return table


class ItemWeightFitter:
    """Counts co-occurrences once, and then gives the weights for any  Inside, items go by popularity."""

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

    def weights(self, ridge: float, neighbours: float) -> "ItemWeights":
        """`ridge` is the regression's penalty, and `neighbours` the weight of co-occurrence beside it."""
        if ridge not in self._regressions:
            self._regressions[ridge] = self._regress(ridge)
        regression = self._regressions[ridge]
        inside, outside = self._split_neighbours
        # Bring co-occurrence to the regression's scale, where a sum of weights is about a probability.
        counts = self._counts[self._places]
        mass = float(counts @ regression.sum(axis=1)), float(counts @ inside.sum(axis=1))
        unit = mass[0] / mass[1] if min(mass) > 0 else 1.0
        matrix = regression + outside * (unit * max(neighbours, _LEAST_TAIL_WEIGHT))
        if neighbours:
            matrix += inside * (unit * neighbours)
        return ItemWeights(Rows.from_scipy(matrix.astype(np.float32)))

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
        """The co-occurrence weights within the head, and all the others."""
        matrix = self._neighbours
        inside = np.maximum(matrix.row, matrix.col) < len(self._gram)
        within, beyond = (
            self._by_index(matrix.row[part], matrix.col[part], matrix.data[part])
            for part in (inside, ~inside)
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
        kept = min(_HEAD_WEIGHTS, head)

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
    is_sampled = hashed_uniform(seed, np.arange(len(counts))) < share
    chances = np.where(is_sampled, _MOST_RATINGS_PER_USER / np.maximum(counts, 1), 0)
    # Item before user: a draw of its own, apart from the one that holds ratings out.
    return collect(
        ratings.filter(lambda some: hashed_uniform(seed, some.items, some.users) < chances[some.users])
    )


def _renumbered(pattern: Pattern, places: Integers) -> Pattern:
    """The same entries with new numbers for the items, which are then not sorted within a user."""
    return Pattern(pattern.users, places[pattern.items], pattern.shape)
