"""Arrays as long as the catalogue that each thread keeps zeroed: to clear one would cost more than a list."""

import threading

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.lists.neighbours import VIEWS, sum_rows
from ..kernels.rows import Rows


class _Arrays(threading.local):
    def __init__(self) -> None:
        self.by_name: dict[str, Integers] = {}
        self.for_sums = np.zeros((0, VIEWS), np.float32), np.zeros(0, np.int32)


_arrays = _Arrays()


def zeroed_array(name: str, length: int) -> Integers:
    """At least that long. Whoever writes to it must zero it again."""
    array = _arrays.by_name.get(name)
    if array is None or len(array) < length:
        array = _arrays.by_name[name] = np.zeros(length + length // 8, np.int32)
    return array


def summed_rows(
    matrix: Rows, width: int, items: Integers, views: Floats
) -> tuple[Integers, Floats, Integers]:
    """`sum_rows`, of a matrix with that many columns."""
    sums, reached = _arrays.for_sums
    if len(reached) <= width:
        rows = width + width // 8 + 1
        sums, reached = _arrays.for_sums = np.zeros((rows, VIEWS), np.float32), np.zeros(rows, np.int32)
    return sum_rows(matrix.starts, matrix.columns, matrix.values, width, items, views, sums, reached)
