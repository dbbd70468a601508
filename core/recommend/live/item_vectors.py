"""Item content as sparse TF-IDF vectors, over a vocabulary that a fit chooses."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ...kernels.rows import Rows

_STEPS = 10  # of conjugate gradient, each of which reads every item's terms twice


@dataclass(frozen=True)
class ItemVectors:
    """Some items' vectors, by item and by term."""

    by_item: Rows = field(default_factory=Rows.empty)
    by_term: Rows = field(default_factory=Rows.empty)

    @classmethod
    def of(cls, vectors: sparse.csr_array) -> Self:
        return cls(Rows.from_scipy(vectors), Rows.from_scipy(vectors.T.tocsr()))


def regress_on_terms(vectors: sparse.csr_array, targets: Floats, weights: Floats, ridge: float) -> Floats:
    """The weighted ridge regression of each column of `targets` on the terms, by conjugate gradient."""
    weighted = sparse.csr_array(vectors.T * weights.astype(np.float32))
    scale = (1 / (weighted.multiply(vectors.T).sum(axis=1) + ridge)).astype(np.float32)[:, None]
    residual = weighted @ targets.astype(np.float32)
    solution: Floats = np.zeros_like(residual)
    step = residual * scale
    size = np.sum(residual * step, axis=0)
    for _ in range(_STEPS):
        moved = weighted @ (vectors @ step) + np.float32(ridge) * step
        length = size / np.maximum(np.sum(step * moved, axis=0), 1e-30)
        solution += length * step
        residual -= length * moved
        size, before = np.sum(residual**2 * scale, axis=0), size
        step = residual * scale + size / np.maximum(before, 1e-30) * step
    return solution
