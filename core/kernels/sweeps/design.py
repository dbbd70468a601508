"""One side's factors, laid out as the regressors of the other side's rows."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..jit import kernel
from ..memory import aligned
from ..threads import fixed_bounds, run_blocks
from ..vector import padded

_ROWS_PER_BLOCK = 1 << 14


class Design(NamedTuple):
    table: Floats  # the regressors times the roots of their weights, padded with zeros
    offsets: Floats
    roots: Floats


def weighted_design(
    regressors: Floats, offsets: Floats | None, weights: Floats | None, dtype: np.dtype[np.floating]
) -> Design:
    count, size = regressors.shape
    regressors = np.ascontiguousarray(regressors, dtype)
    design = Design(
        aligned((count, padded(size)), dtype, zeroed=False),
        np.zeros(count, dtype) if offsets is None else np.array(offsets, dtype),
        np.ones(count, dtype) if weights is None else np.sqrt(weights, dtype=dtype),
    )

    def weigh(first: int, last: int) -> None:
        _weigh(regressors[first:last], design.roots[first:last], design.table[first:last])

    run_blocks(weigh, fixed_bounds(count, _ROWS_PER_BLOCK))
    return design


@kernel
def _weigh(regressors: Floats, roots: Floats, table: Floats) -> None:
    size = regressors.shape[1]
    for row in range(len(table)):
        for column in range(table.shape[1]):
            table[row, column] = regressors[row, column] * roots[row] if column < size else 0
