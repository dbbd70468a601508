"""Arrays as long as the catalogue that each thread keeps zeroed: to clear one would cost more than a list."""

import threading
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..arrays import Floats, Integers
from ..kernels.lists.neighbours import VIEWS, sum_rows
from ..kernels.rows import Rows


class _Arrays(threading.local):
    def __init__(self) -> None:
        self.by_name: dict[str, NDArray[Any]] = {}


_arrays = _Arrays()


def zeroed(name: str, rows: int, dtype: DTypeLike = np.int32, columns: int = 0) -> NDArray[Any]:
    """At least that many rows. Whoever writes to it must zero it again."""
    array = _arrays.by_name.get(name)
    if array is None or len(array) < rows:
        rows += rows // 8
        array = _arrays.by_name[name] = np.zeros((rows, columns) if columns else rows, dtype)
    return array


def summed_rows(matrix: Rows, width: int, items: Integers, views: Floats) -> tuple[Integers, Floats, Floats]:
    """`sum_rows`, of a matrix with that many columns."""
    scratch = (
        zeroed("sums", width, np.float32, VIEWS),
        zeroed("marks", width, np.uint8),
        zeroed("reached", width + 1),
    )
    return sum_rows(matrix.starts, matrix.columns, matrix.values, items, views, *scratch)
