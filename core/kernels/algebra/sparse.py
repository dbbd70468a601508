"""Products of a sparse matrix with dense factors."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import kernel
from ..rows import Rows
from ..threads import balanced_bounds, fixed_bounds, run_blocks
from ..vector import LANES, padded
from .gram import CHUNK, add_moments

_PAIRS_PER_BLOCK = 1 << 16


def multiply(rows: Rows, dense: Floats) -> Floats:
    """The product rows·dense, in the precision of `rows.values`."""
    size = dense.shape[1]
    if size % LANES:
        dense = np.pad(dense, ((0, 0), (0, padded(size) - size)))
    dense = np.ascontiguousarray(dense, rows.values.dtype)
    product = np.zeros((len(rows), dense.shape[1]), dense.dtype)
    run_blocks(
        lambda first, last: _multiply(first, last, rows.starts, rows.columns, rows.values, dense, product),
        balanced_bounds(rows.starts),
    )
    return product[:, :size]


def paired_dots(left: Floats, right: Floats, left_rows: Integers, right_rows: Integers) -> Floats:
    """left[left_rows[n]]·right[right_rows[n]] for each n: entries of a product that is never formed."""
    left, right = np.ascontiguousarray(left), np.ascontiguousarray(right, left.dtype)
    left_rows, right_rows = (np.ascontiguousarray(rows, np.int32) for rows in (left_rows, right_rows))
    dots = np.empty(len(left_rows), left.dtype)
    run_blocks(
        lambda first, last: _paired_dots(first, last, left, right, left_rows, right_rows, dots),
        fixed_bounds(len(dots), _PAIRS_PER_BLOCK),
    )
    return dots


@kernel
def _multiply(
    first: int, last: int, starts: Integers, columns: Integers, values: Floats, dense: Floats, product: Floats
) -> None:
    for row in range(first, last):
        for start in range(starts[row], starts[row + 1], CHUNK):
            span = slice(start, min(start + CHUNK, starts[row + 1]))
            add_moments(dense, columns[span], values[span], product, row, False)


@kernel
def _paired_dots(
    first: int,
    last: int,
    left: Floats,
    right: Floats,
    left_rows: Integers,
    right_rows: Integers,
    dots: Floats,
) -> None:
    for pair in range(first, last):
        one, other = np.uint32(left_rows[pair]), np.uint32(right_rows[pair])
        dot = dots.dtype.type(0)
        for column in range(left.shape[1]):
            dot += left[one, column] * right[other, column]
        dots[pair] = dot
