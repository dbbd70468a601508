"""The running mean of many products U·Vᵀ, kept as one product of low rank."""

import numpy as np
from scipy.linalg import lapack

from ...arrays import Floats, Integers
from ...kernels.algebra.dense import cross, signs_of, transform


class ProductAverage:
    """Samples wait side by side with the sum so far, and a truncated SVD folds them in when room runs out.

    Rows are weighted by the root of their count, so that truncation spares the entries most asked for.
    """

    def __init__(self, user_counts: Integers, item_counts: Integers, rank: int, working_rank: int) -> None:
        self._weights = [
            np.sqrt(counts + 1, dtype=np.float32)[:, None] for counts in (user_counts, item_counts)
        ]
        self._tables = [np.empty((len(w), working_rank + 2 * rank), np.float32) for w in self._weights]
        self._working_rank = working_rank
        self._used = 0
        self._samples = 0

    def add(self, users: Floats, items: Floats) -> None:
        rank = users.shape[1]
        if self._used + rank > self._tables[0].shape[1]:
            kept = self._leading_factors(self._working_rank)
            self._used = kept[0].shape[1]
            for table, factors in zip(self._tables, kept, strict=True):
                table[:, : self._used] = factors
        for table, factors, weights in zip(self._tables, (users, items), self._weights, strict=True):
            np.multiply(factors, weights, out=table[:, self._used : self._used + rank])
        self._used += rank
        self._samples += 1

    def factors(self, rank: int) -> tuple[Floats, Floats]:
        """U and V of at most `rank` columns, the strongest first, with rows of similar length."""
        users, items = self._leading_factors(rank)
        balance = float(np.sum(self._weights[0] ** 2) / np.sum(self._weights[1] ** 2)) ** 0.25
        size = signs_of(items) * self._samples**-0.5
        return users * (size * balance) / self._weights[0], items * (size / balance) / self._weights[1]

    def _leading_factors(self, rank: int) -> tuple[Floats, Floats]:
        users, items = (table[:, : self._used] for table in self._tables)
        # What follows is a projection whatever the roots are, so their rounding hardly touches the product.
        user_root, item_root = _root(cross(users, users)), _root(cross(items, items))
        core = user_root @ item_root.T
        squares, right = np.linalg.eigh(core.T @ core)
        kept = np.flatnonzero(squares > 1e-12 * squares.max(initial=0))[::-1][:rank]
        singular, right = np.sqrt(squares[kept]), right[:, kept]
        left = core @ right / singular
        return (
            transform(users, item_root.T @ right * singular**-0.5),
            transform(items, user_root.T @ left * singular**-0.5),
        )


def _root(gram: Floats) -> Floats:
    """R with Rᵀ·R = gram, which may be singular, by Cholesky's method with pivoting."""
    upper, pivots, rank, _ = lapack.dpstrf(gram)
    root: Floats = np.triu(upper)[:rank, np.argsort(pivots)]
    return root
