"""The array types that the core passes around."""

from dataclasses import is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

# Entries of a long mask that are counted first. All but a narrow filter allow enough among these.
_GLANCE = 1 << 14


def freeze(part: Any) -> None:
    """Threads share a model. Numba also compiles anew for read-only arrays, so it should see one kind."""
    for value in vars(part).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        elif is_dataclass(value):
            freeze(value)


def has_more_than(mask: Mask, count: int) -> bool:
    """Whether more are true. To count all of a huge catalogue would take a good part of a list's time."""
    if len(mask) > _GLANCE and np.count_nonzero(mask[:_GLANCE]) > count:
        return True
    return bool(np.count_nonzero(mask) > count)


def distinct(indices: Integers) -> Integers:
    """Ascending. For a few hundred, `np.unique` takes many times as long."""
    indices = np.sort(indices)
    is_first = np.ones(len(indices), np.bool_)
    is_first[1:] = indices[1:] != indices[:-1]
    return indices[is_first]
