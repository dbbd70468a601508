"""Algebra on one row's factors and its small square matrix, for kernels. Rows are padded with zeros."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Floats
from ..jit import inlined, kernel
from ..vector import LANES, broadcast, filled, load, padded, store, total

Index = int | np.integer[Any]


def pad_rows(factors: Floats, dtype: DTypeLike = np.float64, spare: int = 0) -> Floats:
    """A copy that kernels can read by whole vectors, with room for `spare` more columns."""
    count, rank = factors.shape
    rows = np.zeros((count, padded(rank + spare)), dtype)
    rows[:, :rank] = factors
    return rows


@inlined
def dot(one: Floats, row: Index, other: Floats, other_row: Index) -> float:
    """one[row]·other[other_row]."""
    width = one.shape[1]
    products = filled(one, 0)
    for left in range(0, width, LANES):
        products += load(one, row * width + left) * load(other, other_row * width + left)
    product: float = total(products)
    return product


@inlined
def apply(matrices: Floats, node: Index, vectors: Floats, source: int, target: int) -> None:
    """vectors[target] = matrices[node]·vectors[source], for a symmetric matrix."""
    _, size, width = matrices.shape
    for left in range(0, width, LANES):
        product = filled(vectors, 0)
        for row in range(size):
            entries = load(matrices, (node * size + row) * width + left)
            product += broadcast(vectors, source * width + row) * entries
        store(vectors, target * width + left, product)


@kernel
def solve_ridge(gram: Floats, penalty: float, inverses: Floats, node: int, means: Floats, row: int) -> None:
    """inverses[node] = A⁻¹ and means[row] = A⁻¹·b, by Gauss–Jordan elimination.

    The lower triangle of `gram` holds A − penalty·I, and its next row holds b.
    """
    _, size, width = inverses.shape
    for i in range(size):
        for j in range(i):
            inverses[node, i, j] = inverses[node, j, i] = gram[i, j]
        inverses[node, i, i] = gram[i, i] + penalty
    corner = node * size * width
    for i in range(size):
        # No pivot of such a matrix lies below the penalty, except by rounding.
        reciprocal = filled(inverses, 1 / max(inverses[node, i, i], penalty))
        inverses[node, i, i] = 1
        pivot_row = corner + i * width
        for at in range(pivot_row, pivot_row + width, LANES):
            store(inverses, at, load(inverses, at) * reciprocal)
        for j in range(size):
            if j != i:
                factor = filled(inverses, inverses[node, j, i])
                inverses[node, j, i] = 0
                for left in range(0, width, LANES):
                    at = corner + j * width + left
                    store(inverses, at, load(inverses, at) - factor * load(inverses, pivot_row + left))
    for i in range(size):
        mean = 0.0
        for j in range(size):
            mean += inverses[node, i, j] * gram[size, j]
        means[row, i] = mean
