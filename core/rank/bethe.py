"""The negative eigenvalues of the Bethe Hessian H(β), whose number is the rank (MaCBetH, eq. 4).

Two exact steps make them cheap. Eliminating a leaf of the graph leaves the Hessian of the graph without
it, and a positive pivot, so only the 2-core matters. And with D the diagonal of H, the scaled Hessian
D^-½·H·D^-½ has as many negative eigenvalues and the form I − [[0, W], [Wᵀ, 0]]: its eigenvalues are one
minus the singular values of W, which Lanczos finds on the smaller side of the matrix.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from rankfill._core.arrays import Floats
from rankfill._core.kernels.graph import two_core
from rankfill._core.rank.temperature import even_degree_beta, spectral_radius_beta
from rankfill._core.ratings import RatingMatrix

BetaRule = Literal["spectral-radius", "even-degrees"]

MOST_EIGENVALUES = 128
# tanh(4) is 1 to three places, so an outlier loses nothing here, and its sinh cannot overflow.
_STRONGEST_COUPLING = 4.0
_DENSE_SIDE = 300


@dataclass(frozen=True)
class Spectrum:
    """The lowest eigenvalues of the scaled Hessian, ascending, and a vector for each negative one.

    The vectors span a subspace on which H is negative. They are zero outside the 2-core.
    """

    beta: float | None
    eigenvalues: Floats
    user_vectors: Floats
    item_vectors: Floats

    @property
    def rank(self) -> int:
        return int(self.user_vectors.shape[1])


def bethe_spectrum(
    centred: RatingMatrix, rule: BetaRule = "spectral-radius", *, near: Spectrum | None = None
) -> Spectrum:
    """Choose β by `rule` and find the spectrum. `near`, that of similar ratings, only saves time."""
    pattern = centred.pattern
    core = centred.select(
        two_core(pattern.user_starts, pattern.item_starts, pattern.users, pattern.items, pattern.item_order)
    )
    if rule == "even-degrees":
        beta = even_degree_beta(centred)
    else:
        beta = spectral_radius_beta(core, near.beta if near else None)
    if beta is None or not len(core):
        return Spectrum(beta, np.empty(0), *(np.empty((side, 0), np.float32) for side in centred.shape))

    coupling = np.clip(beta * core.values, -_STRONGEST_COUPLING, _STRONGEST_COUPLING).astype(np.float32)
    squares = np.sinh(coupling) ** 2
    user_scale, item_scale = (
        ((1 + np.bincount(nodes, squares, count)) ** -0.5).astype(np.float32)
        for nodes, count in zip((core.users, core.items), core.shape, strict=True)
    )
    scaled = np.sinh(2 * coupling) / 2 * user_scale[core.users] * item_scale[core.items]
    matrix = core.pattern.by_user(scaled).to_scipy(core.shape[1])
    singular, left, right = _singular_values_down_to_one(matrix, near.rank if near else 0)
    return Spectrum(beta, 1 - singular, left * user_scale[:, None], right * item_scale[:, None])


def _singular_values_down_to_one(matrix: sparse.csr_array, expected: int) -> tuple[Floats, Floats, Floats]:
    """Every singular value above 1 and a few more, descending, with the vectors of those above 1."""
    if matrix.shape[0] < matrix.shape[1]:
        singular, right, left = _singular_values_down_to_one(matrix.T, expected)
        return singular, left, right
    side = matrix.shape[1]
    if side <= _DENSE_SIDE:
        squares, vectors = np.linalg.eigh(_small_gram(matrix))
    else:
        wanted = min(max(8, expected + 4), MOST_EIGENVALUES)
        squares, vectors = _top_eigenpairs(matrix, wanted)
        while len(squares) == wanted < MOST_EIGENVALUES and squares.min() > 1:
            wanted = min(2 * wanted, MOST_EIGENVALUES)
            squares, vectors = _top_eigenpairs(matrix, wanted)
    order = np.argsort(-squares)[:MOST_EIGENVALUES]
    singular = np.sqrt(np.maximum(squares[order], 0, dtype=np.float64))
    rank = int(np.sum(singular > 1))
    right = vectors[:, order[:rank]].astype(np.float32)
    # An eigenvector's sign is arbitrary, and must not flip with the rounding of the input.
    right *= np.where(np.sum(right**3, axis=0) < 0, -1, 1)
    return singular[: max(8, rank + 4)], matrix @ right / singular[:rank].astype(np.float32), right


def _small_gram(matrix: sparse.csr_array) -> Floats:
    rows = matrix.tocsr()
    blocks = (rows[first : first + 4096].toarray() for first in range(0, rows.shape[0], 4096))
    gram: Floats = sum(((block.T @ block).astype(np.float64) for block in blocks), np.zeros(()))
    return gram


def _top_eigenpairs(matrix: sparse.csr_array, count: int) -> tuple[Floats, Floats]:
    side, transposed = matrix.shape[1], matrix.T
    gram = LinearOperator((side, side), lambda vector: transposed @ (matrix @ vector), dtype=np.float32)
    try:
        # An eigenvalue's error is about the square of this residual; the bulk needs no more than its sign.
        squares, vectors = eigsh(gram, count, which="LA", ncv=2 * count + 24, tol=5e-3, maxiter=50, rng=0)
    except ArpackNoConvergence as partial:
        return partial.eigenvalues, partial.eigenvectors
    return squares, vectors
