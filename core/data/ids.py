"""Ids of users or items, and their indices, for callers that have no store to keep them."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Integers


@dataclass(frozen=True)
class Ids:
    values: NDArray[Any]  # sorted and distinct: all integers, or all text
    name: str

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    @classmethod
    def encode(cls, column: ArrayLike, name: str) -> tuple[Self, Integers]:
        values, indices = np.unique(_as_ids(column, name), return_inverse=True)
        return cls(values, name), indices

    def find(self, column: ArrayLike) -> Integers:
        """Each id's index, or -1. An integer stands for its decimal text, as it does in the API."""
        wanted = _as_ids(column, self.name)
        if self.values.dtype.kind == "U":
            wanted = wanted.astype(str)
        elif wanted.dtype.kind == "U":
            raise TypeError(f"The {self.name} ids are integers, but {str(wanted[0])!r} is text.")
        places = np.minimum(np.searchsorted(self.values, wanted), len(self.values) - 1)
        return np.where(self.values[places] == wanted, places, -1)


def _as_ids(column: ArrayLike, name: str) -> NDArray[Any]:
    # Left to itself NumPy would turn a list with a missing value into the text "nan", or into floats.
    ids = np.atleast_1d(np.array(column, object) if isinstance(column, list | tuple) else np.asarray(column))
    if ids.ndim != 1:
        raise ValueError(f"The {name} ids must be one flat column.")
    if ids.dtype.kind == "U":
        return ids
    if ids.dtype.kind in "iu" and ids.max(initial=0) < 2**63:
        return ids.astype(np.int64)
    listed = [_as_id(value, name, place) for place, value in enumerate(ids.tolist())]
    if all(isinstance(value, int) and abs(value) < 2**63 for value in listed):
        return np.array(listed, np.int64)
    return np.array([str(value) for value in listed])


def _as_id(value: object, name: str, place: int) -> int | str:
    if isinstance(value, str):
        return value
    # Past 2⁵³ a float may already have merged two ids.
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    if is_whole or (isinstance(value, Integral) and not isinstance(value, bool)):
        return int(value)  # type: ignore[call-overload, no-any-return]
    raise ValueError(f"The {name} id at position {place} is {value!r}. An id is an integer or text.")
