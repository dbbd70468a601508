"""The negative eigenvalues of the Bethe Hessian H(β), whose number is the rank (MaCBetH, eq. 4).

Two exact steps make them cheap. Eliminating a leaf of the graph leaves the Hessian of the graph without
it, and a positive pivot, so only the 2-core matters. And with D the diagonal of H, the scaled Hessian
D^-½·H·D^-½ has as many negative eigenvalues and the form I − [[0, W], [Wᵀ, 0]]: its eigenvalues are one
minus the singular values of W, which Lanczos finds on the smaller side of the matrix.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from ..arrays import Floats
from ..data.matrix import ITEMS, USERS, Blocks, Entries, Matrix, stack
from ..data.products import sum_over_neighbours
from ..kernels.algebra.dense import signs_of
from .temperature import even_degree_beta, spectral_radius_beta

BetaRule = Literal["spectral-radius", "even-degrees"]

# Bounds the time that detection takes, and so the rank that it can report.
MOST_EIGENVALUES = 128
# tanh(4) is 1 to three places, so an outlier loses nothing here, and its sinh cannot overflow.
_STRONGEST_COUPLING = 4.0
# Up to this size a dense solver is cheap, and finds every eigenvalue at once.
_DENSE_SIDE = 300
# Only a long chain of ratings lasts longer, and what is left of it does no harm.
_MOST_PEELINGS = 12


@dataclass(frozen=True)
class Spectrum:
    """The lowest eigenvalues of the scaled Hessian, ascending, and a vector for each negative one.

    The vectors span a subspace on which H is negative. They are zero outside the 2-core.
    """

    beta: float | None
    eigenvalues: Floats
    user_vectors: Floats
    item_vectors: Floats

    @classmethod
    def empty(cls, shape: tuple[int, int], beta: float | None = None) -> Self:
        return cls(beta, np.empty(0), *(np.empty((side, 0), np.float32) for side in shape))

    @property
    def rank(self) -> int:
        return int(self.user_vectors.shape[1])


def bethe_spectrum(
    centred: Matrix, rule: BetaRule = "spectral-radius", *, expected_rank: int = 0
) -> Spectrum:
    """Choose β by `rule` and find the spectrum. `expected_rank` only saves time."""
    core = two_core(centred)
    beta = even_degree_beta(centred) if rule == "even-degrees" else spectral_radius_beta(core)
    if beta is None or not len(core):
        return Spectrum.empty(centred.shape, beta)

    def coupling(some: Entries) -> Floats:
        strengths: Floats = np.clip(beta * some.values, -_STRONGEST_COUPLING, _STRONGEST_COUPLING)
        return strengths.astype(np.float32)

    diagonal = core.recompute(lambda some: np.sinh(coupling(some)) ** 2).sums()
    user_scale, item_scale = (((1 + sums) ** -0.5).astype(np.float32) for sums in diagonal)
    scaled = core.recompute(
        lambda some: np.sinh(2 * coupling(some)) / 2 * user_scale[some.users] * item_scale[some.items]
    )
    side = min(core.shape)
    is_tall = side == core.shape[ITEMS]
    tall = scaled.rows(USERS if is_tall else ITEMS).map(lambda rows: rows.to_scipy(side))
    singular, left, right = _singular_values_down_to_one(tall, side, expected_rank)
    users, items = (left, right) if is_tall else (right, left)
    return Spectrum(beta, 1 - singular, users * user_scale[:, None], items * item_scale[:, None])


def two_core(ratings: Matrix) -> Matrix:
    """What remains once every user or item with a single rating is removed, over and over."""
    by_user, by_item = ratings.rows(USERS), ratings.rows(ITEMS)
    users, items = (counts > 1 for counts in ratings.counts)
    for _ in range(_MOST_PEELINGS):
        before = users.sum(), items.sum()
        users &= sum_over_neighbours(by_user, items.astype(float)) > 1
        items &= sum_over_neighbours(by_item, users.astype(float)) > 1
        if (users.sum(), items.sum()) == before:
            break
    return ratings.filter(lambda some: users[some.users] & items[some.items])


def _singular_values_down_to_one(
    tall: Blocks[sparse.csr_array], side: int, expected: int
) -> tuple[Floats, Floats, Floats]:
    """Every singular value above 1 and a few more, descending, with the vectors of those above 1."""
    if side <= _DENSE_SIDE:
        squares, vectors = np.linalg.eigh(sum(tall.gather(_small_gram), np.zeros(())))
    else:
        wanted = min(max(8, expected + 4), MOST_EIGENVALUES)
        squares, vectors = _top_eigenpairs(tall, side, wanted)
        while len(squares) == wanted < MOST_EIGENVALUES and squares.min() > 1:
            wanted = min(2 * wanted, MOST_EIGENVALUES)
            squares, vectors = _top_eigenpairs(tall, side, wanted)
    order = np.argsort(-squares)[:MOST_EIGENVALUES]
    singular = np.sqrt(np.maximum(squares[order], 0, dtype=np.float64))
    rank = int(np.sum(singular > 1))
    right = vectors[:, order[:rank]].astype(np.float32)
    right *= signs_of(right)
    left = stack(tall.gather(lambda block: block @ right)) / singular[:rank].astype(np.float32)
    return singular[: max(8, rank + 4)], left, right


def _small_gram(block: sparse.csr_array) -> Floats:
    slices = (block[first : first + 4096].toarray() for first in range(0, block.shape[0], 4096))
    gram: Floats = sum((dense.T @ dense for dense in slices), np.zeros((block.shape[1],) * 2))
    return gram


def _top_eigenpairs(tall: Blocks[sparse.csr_array], side: int, count: int) -> tuple[Floats, Floats]:
    def times_gram(vector: Floats) -> Floats:
        return sum(tall.gather(lambda block: block.T @ (block @ vector)), np.zeros((), np.float32))

    gram = LinearOperator((side, side), times_gram, dtype=np.float32)
    try:
        # An eigenvalue's error is about the square of this residual; the bulk needs no more than its sign.
        squares, vectors = eigsh(gram, count, which="LA", ncv=2 * count + 24, tol=5e-3, maxiter=50, rng=0)
    except ArpackNoConvergence as partial:
        return partial.eigenvalues, partial.eigenvectors
    return squares, vectors
