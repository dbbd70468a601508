"""Plain passes over the ratings' arrays. NumPy's own would first widen every index to 64 bits."""

import numpy as np

from ..arrays import Floats, Integers
from .jit import kernel
from .threads import fixed_bounds, run_blocks

_ENTRIES_PER_BLOCK = 1 << 18


def picked(table: np.ndarray, places: Integers) -> np.ndarray:
    """table[places]."""
    result = np.empty(len(places), table.dtype)
    run_blocks(
        lambda first, last: pick(table, places[first:last], result[first:last]),
        fixed_bounds(len(places), _ENTRIES_PER_BLOCK),
    )
    return result


@kernel
def pick(table: np.ndarray, places: Integers, result: np.ndarray) -> None:
    for entry in range(len(places)):
        result[entry] = table[np.uint32(places[entry])]


@kernel
def is_ordered(rows: Integers, columns: Integers) -> bool:
    """Whether the cells ascend, by row and then by column, with none repeated."""
    for entry in range(1, len(rows)):
        if (rows[entry], columns[entry]) <= (rows[entry - 1], columns[entry - 1]):
            return False
    return True


@kernel
def find_cells(starts: Integers, columns: Integers, rows: Integers, wanted: Integers) -> Integers:
    """The position of each (row, wanted column) in compressed rows whose columns ascend, or -1."""
    positions = np.full(len(rows), -1, np.int64)
    for entry in range(len(rows)):
        start, end = starts[rows[entry]], starts[rows[entry] + 1]
        if start < end:
            position = start + np.searchsorted(columns[start:end], wanted[entry])
            if position < end and columns[position] == wanted[entry]:
                positions[entry] = position
    return positions


@kernel
def occurrences(indices: Integers, size: int) -> Integers:
    counts = np.zeros(size, np.int64)
    for index in indices:
        counts[np.uint32(index)] += 1
    return counts


@kernel
def totals(indices: Integers, values: Floats, size: int) -> Floats:
    """The sum of the values that have each index."""
    sums = np.zeros(size)
    for entry in range(len(indices)):
        sums[np.uint32(indices[entry])] += values[entry]
    return sums
