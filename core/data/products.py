"""The kernels' products, on blocks of rows wherever those are."""

from functools import partial

import numpy as np

from ..arrays import Floats
from ..kernels.algebra.sparse import multiply
from ..kernels.graph import neighbour_sums
from ..kernels.rows import Rows
from ..kernels.sweeps.conjugate import improve_rows
from ..kernels.sweeps.regression import Regression, regress_rows
from .matrix import Blocks, stack


def matmul(blocks: Blocks[Rows], dense: Floats) -> Floats:
    return stack(blocks.gather(partial(multiply, dense=dense)))


def sum_over_neighbours(blocks: Blocks[Rows], vector: Floats) -> Floats:
    vector = np.asarray(vector, np.float64)
    return stack(blocks.gather(lambda rows: neighbour_sums(rows.starts, rows.columns, vector)))


def regress(
    blocks: Blocks[Rows],
    regressors: Floats,
    precision: Floats,
    *,
    offsets: Floats | None = None,
    weights: Floats | None = None,
    correlation: float = 0.0,
    errors: bool = True,
    **per_row: Floats,
) -> Regression:
    """`regress_rows`, whose `trust`, `pull`, `noise` and `previous` are the arrays `per_row`."""
    shared = partial(
        regress_rows,
        regressors=regressors,
        precision=precision,
        offsets=offsets,
        weights=weights,
        correlation=correlation,
        errors=errors,
    )
    return _stack_regressions(blocks.gather(shared, **per_row))


def improve(
    blocks: Blocks[Rows],
    regressors: Floats,
    penalties: Floats,
    mean_squares: Floats,
    *,
    offsets: Floats | None,
    previous: Floats,
) -> Regression:
    shared = partial(
        improve_rows, regressors=regressors, penalties=penalties, mean_squares=mean_squares, offsets=offsets
    )
    return _stack_regressions(blocks.gather(shared, previous=previous))


def _stack_regressions(parts: list[Regression]) -> Regression:
    return Regression(*map(stack, zip(*parts, strict=True)))
