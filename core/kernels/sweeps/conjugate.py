"""Two steps of conjugate gradient on each row's ridge regression, from its previous answer.

Row i lowers Σ (value_ij − offset_j − d_j·x)² + Σ penalties·x² over its entries j. A step's cost grows with
the number of columns, where that of an exact solve grows with its square.
"""

import numpy as np

from ...arrays import Floats, Integers
from ..algebra.gram import CHUNK, add_moments
from ..jit import inlined, kernel
from ..memory import scratch
from ..rounds import run_in_rounds
from ..rows import Rows
from ..vector import LANES, filled, load, load_transposed, store
from .design import Design, weighted_design
from .regression import Regression

# With one step ALS takes half as many sweeps again. With two it keeps pace with exact solves.
_STEPS = 2
# A row that could gain less than this is at its minimum, and a step would divide by zero.
_LEAST_GAIN = 1e-20


def improve_rows(
    rows: Rows,
    regressors: Floats,
    penalties: Floats,
    mean_squares: Floats,
    *,
    offsets: Floats | None,
    previous: Floats,
) -> Regression:
    """`mean_squares` are those of the regressors over all entries, and precondition every row."""
    dtype = rows.values.dtype
    design = weighted_design(regressors, offsets, None, dtype)
    width = design.table.shape[1]
    diagonals = np.ones((2, width), dtype)
    diagonals[:, : len(penalties)] = penalties, mean_squares
    means, squared_errors = np.array(previous, dtype, order="C"), np.empty(len(rows))

    def improve(first: int, last: int) -> None:
        _improve_block(
            first, last, rows.starts, rows.columns, rows.values, design, diagonals[0], diagonals[1],
            means, squared_errors, *scratch(dtype, (4, width), (CHUNK, LANES)),
        )  # fmt: skip

    run_in_rounds(improve, rows.starts, row_cost=8, entry_cost=4 * _STEPS * width)
    return Regression(means, means, squared_errors)


@kernel
def _improve_block(
    first: int, last: int, starts: Integers, columns: Integers, values: Floats, design: Design,
    penalties: Floats, mean_squares: Floats, means: Floats, squared_errors: Floats,
    work: Floats, lanes: Floats,
) -> None:  # fmt: skip
    size, width, number = means.shape[1], work.shape[1], means.dtype.type
    point, direction, slope, bend = work[0], work[1], work[2], work[3]
    dots = np.zeros(CHUNK, means.dtype)
    work[:] = 0
    for row in range(first, last):
        theirs, given = columns[starts[row] : starts[row + 1]], values[starts[row] : starts[row + 1]]
        objective = 0.0
        for i in range(size):
            point[i] = means[row, i]
        for i in range(width):
            slope[i] = -penalties[i] * point[i]
            objective -= slope[i] * point[i]
        for start in range(0, len(theirs), CHUNK):
            chosen, targets = theirs[start : start + CHUNK], given[start : start + CHUNK]
            _dots(design.table, chosen, point, lanes, dots)
            for place in range(len(chosen)):
                dots[place] = targets[place] - design.offsets[np.uint32(chosen[place])] - dots[place]
            objective += _sum_of_squares(dots, len(chosen))
            add_moments(design.table, chosen, dots, work[2:], 0, False)

        gain = number(np.inf)
        for step in range(_STEPS):
            earlier_gain, gain = gain, number(0)
            for i in range(width):
                bend[i] = slope[i] / (penalties[i] + number(len(theirs)) * mean_squares[i])
                gain += bend[i] * slope[i]
            if gain < _LEAST_GAIN:
                break
            curvature = 0.0
            for i in range(width):
                direction[i] = bend[i] + gain / earlier_gain * direction[i]
                bend[i] = penalties[i] * direction[i]
                curvature += bend[i] * direction[i]
            for start in range(0, len(theirs), CHUNK):
                chosen = theirs[start : start + CHUNK]
                _dots(design.table, chosen, direction, lanes, dots)
                curvature += _sum_of_squares(dots, len(chosen))
                if step + 1 < _STEPS:
                    add_moments(design.table, chosen, dots, work[3:], 0, False)
            length = number(gain / curvature)
            objective -= float(length * gain)
            for i in range(width):
                point[i] += length * direction[i]
                slope[i] -= length * bend[i]

        for i in range(size):
            means[row, i] = point[i]
            objective -= penalties[i] * point[i] * point[i]
        squared_errors[row] = max(objective, 0.0)


@inlined
def _dots(table: Floats, rows: Integers, vector: Floats, lanes: Floats, dots: Floats) -> None:
    """table[rows]·vector. Four rows share each load, and a transposition sums the lanes of several."""
    width, last = table.shape[1], np.uint64(len(rows) - 1)
    for place in range(0, len(rows), 4):
        w, x = rows[np.uint64(place)] * width, rows[min(np.uint64(place + 1), last)] * width
        y, z = rows[min(np.uint64(place + 2), last)] * width, rows[min(np.uint64(place + 3), last)] * width
        a = b = c = d = filled(table, 0)
        for left in range(0, width, LANES):
            part = load(vector, left)
            a, b = a + load(table, w + left) * part, b + load(table, x + left) * part
            c, d = c + load(table, y + left) * part, d + load(table, z + left) * part
        store(lanes, place * LANES, a)
        store(lanes, (place + 1) * LANES, b)
        store(lanes, (place + 2) * LANES, c)
        store(lanes, (place + 3) * LANES, d)
    for head in range(0, len(rows), LANES):
        sums = filled(table, 0)
        for left in range(0, LANES, 4):
            a, b, c, d = load_transposed(lanes, head * LANES + left, LANES)
            sums += (a + b) + (c + d)
        store(dots, head, sums)


@inlined
def _sum_of_squares(numbers: Floats, count: int) -> float:
    squares = numbers.dtype.type(0)
    for place in range(count):
        squares += numbers[place] * numbers[place]
    return float(squares)
