"""Factor analysis: a low rank, and a noise of its own for each column.

It is variational Bayes, as in Ilin and Raiko (2010). A factor that the data does not need shrinks to nothing
and is dropped, so there is no rank to choose. The work is linear in the columns, so it suits wide tables.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Floats

# The rank to start from, at most. A sweep's work grows with its square.
_MOST_RANK = 48
# Cells times the rank squared. It lowers that rank for a large table, to about a second for a sweep.
_MOST_WORK = 1e10
# Columns times the rank squared, which are held in memory.
_MOST_ENTRIES = 1e7
# Each row of a block holds a matrix of the rank squared.
_BLOCK_ROWS = 512
# The rank has usually settled by then.
_SWEEPS = 12
# A column's noise is drawn to the usual as if by this many cells, lest a factor explain one column away.
_NOISE_CELLS = 4.0
# Of a column's variance. Starting low keeps faint factors from being dropped before they are found.
_FIRST_NOISE = 0.05
# It keeps the equations solvable where there is no noise.
_LEAST_NOISE = 1e-9
# A factor is dropped once less than this share of its loadings' size is signal, and the rest doubt.
_LEAST_SIGNAL = 0.2


@dataclass(frozen=True)
class Factors:
    loadings: Floats  # a row for each column of the table
    doubts: Floats  # the posterior covariance of each of those rows
    means: Floats
    noise: Floats

    @classmethod
    def fit(cls, table: Floats, rng: np.random.Generator, most: int = _MOST_RANK) -> "Factors":
        height, width = table.shape
        rank = max(min(most, affordable_rank(table), height // 2, width // 2), 1)
        loadings = leading_directions(np.nan_to_num(table), rank, rng)
        start = cls(loadings, np.zeros((width, rank, rank)), np.zeros(width), np.full(width, _FIRST_NOISE))
        return start.refit(table, _SWEEPS)

    @property
    def rank(self) -> int:
        return int(self.loadings.shape[1])

    def refit(self, table: Floats, sweeps: int) -> Self:
        fitted = self
        for _ in range(sweeps):
            fitted = fitted._sweep(table)
        return fitted

    def predict(self, rows: Floats) -> Floats:
        return (
            np.vstack([self._scores(rows[block])[0] for block in blocks_of(rows)]) @ self.loadings.T
            + self.means
        )

    def variances(self, rows: Floats) -> Floats:
        variances, moments = np.empty(rows.shape), _flat(second_moments(self.loadings, self.doubts))
        for block in blocks_of(rows):
            scores, doubts = self._scores(rows[block])
            variances[block] = (
                _flat(doubts) @ moments.T + _flat(second_moments(scores)) @ _flat(self.doubts).T
            )
        return variances + self.noise

    def _scores(self, rows: Floats) -> tuple[Floats, Floats]:
        """The posterior mean and covariance of each row's factors."""
        weights = ~np.isnan(rows) / self.noise
        precisions = weighted_sums(weights, second_moments(self.loadings, self.doubts))
        doubts = np.linalg.inv(precisions + np.eye(self.rank))
        return np.matvec(doubts, (np.nan_to_num(rows - self.means) * weights) @ self.loadings), doubts

    def _sweep(self, table: Floats) -> Self:
        is_known = ~np.isnan(table)
        counts, scores = is_known.sum(axis=0), np.empty((len(table), self.rank))
        grams, overall = np.zeros(self.doubts.shape), np.zeros((self.rank, self.rank))
        for block in blocks_of(table):
            scores[block], doubts = self._scores(table[block])
            moments = second_moments(scores[block], doubts)
            grams += weighted_sums(is_known[block].T.astype(float), moments)
            overall += moments.sum(axis=0)

        means = np.nansum(table - scores @ self.loadings.T, axis=0) / counts
        centred = np.nan_to_num(table - means)
        pulls = centred.T @ scores
        sizes = second_moments(self.loadings, self.doubts).mean(axis=0).diagonal() + _LEAST_NOISE
        doubts = np.linalg.inv(grams / self.noise[:, None, None] + np.diag(1 / sizes))
        loadings = np.matvec(doubts, pulls / self.noise[:, None])
        moments = second_moments(loadings, doubts)
        squares = np.square(centred).sum(axis=0) - 2 * np.vecdot(loadings, pulls)
        squares += np.vecdot(_flat(grams), _flat(moments))
        noise = (squares + _NOISE_CELLS * squares.sum() / counts.sum()) / (counts + _NOISE_CELLS)

        # Turning to the principal axes changes no estimate, and saves hundreds of sweeps.
        centre = scores.mean(axis=0)
        whitening = np.linalg.cholesky(overall / len(table) - np.outer(centre, centre))
        sizes, axes = np.linalg.eigh(whitening.T @ moments.mean(axis=0) @ whitening)
        signal = np.square(loadings @ whitening @ axes).mean(axis=0) / sizes
        turn = (whitening @ axes)[:, signal >= min(_LEAST_SIGNAL, signal.max())]
        means += loadings @ centre
        return type(self)(loadings @ turn, turn.T @ doubts @ turn, means, np.maximum(noise, _LEAST_NOISE))


def affordable_rank(table: Floats) -> int:
    return min(_MOST_RANK, int(np.sqrt(min(_MOST_WORK / table.size, _MOST_ENTRIES / table.shape[1]))))


def blocks_of(rows: Floats) -> list[slice]:
    return [slice(first, first + _BLOCK_ROWS) for first in range(0, len(rows), _BLOCK_ROWS)]


def leading_directions(table: Floats, rank: int, rng: np.random.Generator) -> Floats:
    """The first right singular vectors, roughly, as loadings for scores of unit variance."""
    basis = table @ rng.normal(size=(table.shape[1], min(2 * rank + 4, *table.shape)))
    basis = np.linalg.qr(table @ (table.T @ basis))[0]
    _, values, vectors = np.linalg.svd(basis.T @ table, full_matrices=False)
    return np.asarray(vectors[:rank].T * values[:rank] / np.sqrt(len(table)))


def second_moments(vectors: Floats, covariances: Floats | float = 0.0) -> Floats:
    return vectors[:, :, None] * vectors[:, None, :] + covariances


def weighted_sums(weights: Floats, matrices: Floats) -> Floats:
    """For each row of `weights`, the sum of the matrices with those weights."""
    return (weights @ _flat(matrices)).reshape(len(weights), *matrices.shape[1:])


def _flat(matrices: Floats) -> Floats:
    return matrices.reshape(len(matrices), -1)
