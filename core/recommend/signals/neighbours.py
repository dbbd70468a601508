"""What the signals share that are a sparse matrix of weights from item to item."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...arrays import Floats, Integers, Mask
from ...kernels.lists.neighbours import VIEWS, best_of_views, spread_sums
from ...kernels.rows import Rows
from ...kernels.threads import fixed_bounds, run_blocks
from ..scratch import summed_rows
from .base import Candidates, Scorer


def features_of(views: tuple[str, ...], prefix: str = "") -> tuple[str, ...]:
    """A sum for each view, and then its share of the largest that any item got."""
    return *(f"{prefix}{view}" for view in views), *(f"{prefix}{view}_share" for view in views)


class Sums(Scorer):
    """The weights from some items, the sources, summed once for each of four views."""

    def __init__(self, matrix: Rows, sources: Integers, views: Floats, quotas: Integers) -> None:
        """`quotas` says how many items each view proposes."""
        self._width, self._sources, self._quotas = len(matrix), sources, quotas
        self.items, self.sums, self._index = summed_rows(matrix, self._width, sources, views)

    def propose(self, allowed: Mask, width: int) -> Integers:
        return best_of_views(self.items, self.sums, allowed, self._quotas, width)

    def score(self, candidates: Candidates, table: Floats) -> None:
        spread_sums(self.items, self.sums, self._index, self._width, self._sources, candidates.items, table)


class Together(Scorer):
    """Several `Sums`, whose features follow one another."""

    def __init__(self, *parts: Sums) -> None:
        self._parts = parts

    def propose(self, allowed: Mask, width: int) -> Integers:
        return np.concatenate([part.propose(allowed, width) for part in self._parts])

    def score(self, candidates: Candidates, table: Floats) -> None:
        for place, part in enumerate(self._parts):
            part.score(candidates, table[2 * VIEWS * place :])


def one_weight() -> Rows:
    """The smallest matrix that is not empty, for a `stand_in`."""
    return Rows.from_scipy(sparse.csr_array(np.ones((1, 1), np.float32)))


def strongest_rows(room: Integers) -> Rows:
    """Rows of these lengths, zeroed, for a kernel to offer weights to."""
    starts = np.append(0, np.cumsum(room))
    return Rows(starts, np.zeros(starts[-1], np.int32), np.zeros(starts[-1], np.float32))


def finish_rows(offered: Rows, row_scale: Floats) -> Rows:
    """Drop the places that stayed empty, and scale each row."""
    filled = offered.values > 0
    values = offered.values * np.repeat(row_scale.astype(np.float32), np.diff(offered.starts))
    return Rows(np.append(0, np.cumsum(filled))[offered.starts], offered.columns[filled], values[filled])


def strongest_among(
    head: Integers, rows: Callable[[int, int], Floats], most: int, size: int
) -> sparse.csr_array:
    """The largest weights of each row, off the diagonal, of a dense matrix that `rows` gives in blocks."""
    kept = min(most, len(head))

    def strongest(first: int, last: int) -> tuple[np.ndarray, Floats]:
        block = rows(first, last)
        block[np.arange(last - first), np.arange(first, last)] = 0
        targets = np.argpartition(-np.abs(block), kept - 1, axis=1)[:, :kept]
        return targets.ravel(), np.take_along_axis(block, targets, axis=1).ravel()

    targets, weights = map(
        np.concatenate, zip(*run_blocks(strongest, fixed_bounds(len(head), 256)), strict=True)
    )
    return sparse.csr_array((weights, (np.repeat(head, kept), head[targets])), shape=(size, size))
