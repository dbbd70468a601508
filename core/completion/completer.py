"""From a table with holes to a model that fills them, in the table's own units."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.threads import run_blocks, serial_blas
from ..progress import Progress, part_of, stage
from ..training.request import FitRequest
from .columns import Columns, block_bounds
from .ensemble import Ensemble, fit_ensemble
from .exact import Exact, find_exact
from .methods.base import FEWEST_TO_SPARE

# A larger table is learned from a sample of its rows, which bounds the time and the memory.
_MOST_ROWS = 20_000
# The same, for a table with many columns.
_MOST_KNOWN_CELLS = 1_000_000
# And for one that is mostly empty.
_MOST_CELLS = 25_000_000
# The sample is made of runs of this many rows, so that their order still shows.
_RUN_ROWS = 200
# A column that the sample all but misses has up to this many of its own rows added.
_ROWS_FOR_A_COLUMN = 100
# In a column's standard deviations, for a cell that is known to the last digits.
_EXACT_STDDEV = 1e-5
# A new row's cell counts as no farther out than this, so that its square is finite.
_FARTHEST = 1e12
# More would keep more threads busy, and hold more memory.
_BLOCKS_AT_ONCE = 8


@dataclass(frozen=True)
class Completer:
    columns: Columns
    ensemble: Ensemble | None = None  # of the columns that vary, if any does
    exact: Exact | None = None

    @classmethod
    def fit(
        cls, table: Floats, request: FitRequest | None = None, *, uses_order: bool = True, seed: int = 0,
        progress: Progress | None = None,
    ) -> Self:  # fmt: skip
        """NaN is an unknown cell. Without `uses_order`, a row is filled alike wherever it stands."""
        columns, rng = Columns.of(table), np.random.default_rng(seed)
        if not len(varying := columns.varying):
            return cls(columns)
        sample = columns.standardise(table[_sample_rows(table, columns, rng)])
        with serial_blas():
            ensemble = fit_ensemble(sample, request, uses_order, rng, part_of(progress, 0.0, 0.8))
            blocks = run_blocks(
                lambda first, last: ensemble.reference.predict(sample[first:last]), block_bounds(sample)
            )
            exact = find_exact(
                sample, np.vstack(blocks), -columns.means[varying] / columns.spreads[varying], rng
            )
        if exact and request and request.rank not in ("auto", exact.rank):
            exact = None
        return cls(columns, ensemble, exact)

    @property
    def reaches(self) -> Floats:
        """The half-width of each column's intervals, in standard deviations."""
        reaches = np.zeros(len(self.columns.counts))
        if self.ensemble:
            reaches[self.columns.varying] = self.ensemble.calibration.reaches
        return reaches

    def fill(self, table: Floats, progress: Progress | None = None) -> tuple[Floats, Floats]:
        """The filled table, and each cell's standard deviation. An empty column stays NaN in both."""
        filled, stddevs = np.empty_like(table), np.empty_like(table)
        report, bounds = stage(progress, "filling", 0.8, 1.0), block_bounds(table)

        def fill_block(first: int, last: int) -> None:
            rows = table[first:last]
            is_known = ~np.isnan(rows)
            estimates, spreads = self._predict(rows)
            filled[first:last], stddevs[first:last] = (
                np.where(is_known, rows, estimates),
                np.where(is_known, 0, spreads),
            )

        with serial_blas():
            # A few blocks at a time, so that progress is reported, and may cancel, on the caller's thread.
            for start in range(0, len(bounds) - 1, _BLOCKS_AT_ONCE):
                run_blocks(fill_block, some := bounds[start : start + _BLOCKS_AT_ONCE + 1])
                report(some[-1] / max(len(table), 1))
        return filled, stddevs

    def _predict(self, rows: Floats) -> tuple[Floats, Floats]:
        columns, varying = self.columns, self.columns.varying
        estimates, stddevs = np.zeros(rows.shape), np.zeros(rows.shape)
        if self.ensemble and np.isnan(rows).any():
            standard = np.clip(columns.standardise(rows), -_FARTHEST, _FARTHEST)
            blended, spreads = self.ensemble.predict(standard)
            # No held-out cell was like these, so they are as unsure as their column is wide.
            is_untried = np.isnan(standard).all(axis=1, keepdims=True) | (
                columns.counts[varying] < FEWEST_TO_SPARE
            )
            spreads = np.maximum(spreads, is_untried)
            if self.exact:
                is_exact = ~np.isnan(exact := self.exact.predict(standard))
                blended[is_exact], spreads[is_exact] = exact[is_exact], _EXACT_STDDEV
            estimates[:, varying], stddevs[:, varying] = blended, spreads
        return columns.means + columns.spreads * estimates, np.where(
            columns.counts, columns.spreads * stddevs, np.nan
        )


def _sample_rows(table: Floats, columns: Columns, rng: np.random.Generator) -> Integers | slice:
    wanted = min(
        _MOST_ROWS, _MOST_CELLS // table.shape[1], _MOST_KNOWN_CELLS * len(table) // int(columns.counts.sum())
    )
    if (wanted := max(wanted, 2 * _RUN_ROWS)) >= len(table):
        return slice(None)
    runs = np.arange(len(table)) // _RUN_ROWS
    is_taken = rng.permutation(runs[-1] + 1)[runs] < wanted // _RUN_ROWS
    taken = (~np.isnan(table[is_taken])).sum(axis=0)
    for column in np.flatnonzero(taken < np.minimum(columns.counts, _ROWS_FOR_A_COLUMN // 4)):
        is_taken[np.flatnonzero(~np.isnan(table[:, column]))[:_ROWS_FOR_A_COLUMN]] = True
    return np.flatnonzero(is_taken)
