"""Mixtures of Gaussians, for rows that form clusters or lie along curves.

Any one mixture depends much on its start and its size, so several are averaged. Each is fitted by EM with
hard assignments, in which a row costs one Gaussian and not all of them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...kernels.threads import run_blocks
from .gaussian import Gaussian

# The fewest rows for each cluster, on average.
_ROWS_PER_CLUSTER = 5
# A cluster's covariance is drawn to the one that all share, as if by this many rows.
_POOLED_ROWS = 15.0
# The share of the single Gaussian in that one. It keeps small clusters from collapsing to points.
_OVERALL_SHARE = 0.02
# Fitted clusters are too sure of their rows, so their log densities are divided by this.
_TEMPERATURE = 1.5
# Of k-means, which only gives a start.
_CLUSTERING_SWEEPS = 3
# Of EM, before the rows are assigned again and after. More overfit as much as they gain.
_SWEEPS = 2


@dataclass(frozen=True)
class Mixture:
    parts: list[Gaussian]
    sizes: Integers

    @classmethod
    def fit(cls, table: Floats, filled: Floats, labels: Integers, overall: Gaussian) -> Self:
        """From a first cluster for each row."""
        groups = [labels == label for label in np.unique(labels)]
        parts = [Gaussian(filled[group].mean(axis=0), overall.covariance) for group in groups]
        mixture = cls(parts, np.ones(len(parts), np.int64))._refit(table, groups, overall)
        labels = np.argmax([part.given(table).log_density for part in mixture.parts], axis=0)
        return mixture._refit(table, [labels == label for label in range(len(parts))], overall)

    def _refit(self, table: Floats, groups: list[Mask], overall: Gaussian) -> Self:
        parts = [part for part, group in zip(self.parts, groups, strict=True) if group.any()]
        members = [table[group] for group in groups if group.any()]
        sizes = np.array([len(rows) for rows in members])
        for _ in range(_SWEEPS):
            moments = [
                part.given(rows, with_spread=True).moments()
                for part, rows in zip(parts, members, strict=True)
            ]
            totals, products = map(np.array, zip(*moments, strict=True))
            means = totals / sizes[:, None]
            scatters = products - totals[:, :, None] * means[:, None, :]
            pooled = (1 - _OVERALL_SHARE) * scatters.sum(axis=0) / len(
                table
            ) + _OVERALL_SHARE * overall.covariance
            covariances = (scatters + _POOLED_ROWS * pooled) / (sizes + _POOLED_ROWS)[:, None, None]
            parts = list(map(Gaussian, means, covariances))
        return type(self)(parts, sizes)

    def predict(self, rows: Floats) -> Floats:
        # A running softmax, so that only one part's estimates are held at a time.
        filled, log_total = np.zeros(rows.shape), np.full(len(rows), -np.inf)
        for part, size in zip(self.parts, self.sizes, strict=True):
            given = part.given(rows)
            log_weight = (given.log_density + np.log(size)) / _TEMPERATURE
            log_total = np.logaddexp(log_total, log_weight)
            filled += np.exp(log_weight - log_total)[:, None] * (given.filled - filled)
        return filled


@dataclass(frozen=True)
class Mixtures:
    members: list[Mixture]

    @classmethod
    def fit(cls, table: Floats, overall: Gaussian, sizes: list[int], rng: np.random.Generator) -> Self:
        filled, most = overall.predict(table), len(table) // _ROWS_PER_CLUSTER
        counts = [size for size in sizes if size <= most] or [min(2, len(table))]
        starts = [_k_means(filled, count, rng) for count in counts]
        return cls(
            run_blocks(lambda at, _: Mixture.fit(table, filled, starts[at], overall), range(len(starts) + 1))
        )

    def predict(self, rows: Floats) -> Floats:
        return sum((member.predict(rows) for member in self.members), np.zeros(rows.shape)) / len(
            self.members
        )


def _k_means(rows: Floats, count: int, rng: np.random.Generator) -> Integers:
    centres = rng.choice(rows, count, replace=False)
    for _ in range(_CLUSTERING_SWEEPS):
        labels: Integers = np.argmin(np.square(centres).sum(axis=1) - 2 * rows @ centres.T, axis=1)
        is_member = np.unique(labels)[:, None] == labels
        centres = is_member @ rows / is_member.sum(axis=1, keepdims=True)
    return labels
