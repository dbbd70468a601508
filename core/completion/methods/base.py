"""What every method offers, and the held-out cells by which it is judged."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...arrays import Floats, Integers, Mask

# More would measure the errors better, but of a model less like the final one.
_HELD_OUT_SHARE = 0.1
# A column with fewer known cells has none to spare.
FEWEST_TO_SPARE = 3


class Method(Protocol):
    def predict(self, rows: Floats) -> Floats:
        """An estimate for each unknown cell. What stands in the known ones has no meaning."""


@dataclass(frozen=True)
class Fold:
    table: Floats  # without the held-out cells
    is_held_out: Mask
    truth: Floats  # of those cells, row by row

    @property
    def columns(self) -> Integers:
        return np.nonzero(self.is_held_out)[1]

    def errors(self, method: Method) -> Floats:
        errors: Floats = method.predict(self.table)[self.is_held_out] - self.truth
        return errors


def folds_of(table: Floats, count: int, rng: np.random.Generator) -> list[Fold]:
    """Up to `count` folds. Each holds out another tenth of every column's known cells."""
    parts = round(1 / _HELD_OUT_SHARE)
    dealt = np.full(table.shape, parts, np.uint8)
    for column, cells in enumerate(table.T):
        if len(known := np.flatnonzero(~np.isnan(cells))) >= FEWEST_TO_SPARE:
            dealt[known, column] = (rng.permutation(len(known)) + rng.integers(parts)) % parts
    masks = (dealt == part for part in range(count))
    return [Fold(np.where(mask, np.nan, table), mask, table[mask]) for mask in masks if mask.any()]


def held_out_cells(folds: list[Fold]) -> tuple[Floats, Integers]:
    """Their true values and their columns, fold after fold."""
    return np.concatenate([fold.truth for fold in folds]), np.concatenate([fold.columns for fold in folds])


def cells_by_column(columns: Integers, width: int) -> list[Integers]:
    return np.split(np.argsort(columns, kind="stable"), np.bincount(columns, minlength=width).cumsum()[:-1])
