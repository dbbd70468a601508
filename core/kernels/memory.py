"""Arrays for kernels to work in."""

import math
from functools import lru_cache
from threading import get_ident

import numpy as np

from ..arrays import Floats

Shape = tuple[int, ...]

_CACHE_LINE_BYTES = 64


def aligned(shape: Shape, dtype: np.dtype[np.floating], zeroed: bool = True) -> Floats:
    """A vector that straddles two cache lines takes two loads."""
    size = math.prod(shape)
    memory = (np.zeros if zeroed else np.empty)(size + _CACHE_LINE_BYTES // dtype.itemsize, dtype)
    skip = -memory.ctypes.data % _CACHE_LINE_BYTES // dtype.itemsize
    return memory[skip : skip + size].reshape(shape)


def scratch(dtype: np.dtype[np.floating], *shapes: Shape) -> list[Floats]:
    """This thread's own, as its last call left them. Fresh pages would cost a tenth of a sweep."""
    return _scratch(get_ident(), dtype, shapes)


@lru_cache(maxsize=128)
def _scratch(thread: int, dtype: np.dtype[np.floating], shapes: tuple[Shape, ...]) -> list[Floats]:
    return [aligned(shape, dtype) for shape in shapes]
