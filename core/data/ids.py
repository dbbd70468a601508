"""Ids of users or items, and their indices, for callers that have no store to keep them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Integers


@dataclass(frozen=True)
class Ids:
    values: NDArray[Any]  # distinct, by index: all integers, or all text
    name: str

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    @classmethod
    def encode(cls, column: NDArray[Any], name: str) -> tuple[Self, Integers]:
        values, indices = np.unique(column, return_inverse=True)
        return cls(values, name), indices.astype(np.int32)

    @classmethod
    def union(cls, parts: Sequence[NDArray[Any]], name: str) -> Self:
        """In the order of their text, as a store numbers them. If any is text, all become text."""
        parts = [part for part in parts if len(part)] or [np.zeros(0, np.int64)]
        if any(part.dtype.kind == "U" for part in parts):
            parts = [_as_text(part) for part in parts]
        values = np.unique(np.concatenate(parts))
        return cls(values[np.argsort(_as_text(values), kind="stable")], name)

    def __len__(self) -> int:
        return len(self.values)

    def find(self, wanted: NDArray[Any]) -> Integers:
        """Each id's index, or -1. An integer stands for its decimal text, as it does in the API."""
        if not len(wanted) or not len(self):
            return np.full(len(wanted), -1)
        if self.values.dtype.kind == "U":
            wanted = _as_text(wanted)
        elif wanted.dtype.kind == "U":
            raise TypeError(f"The {self.name} ids are integers, but {str(wanted[0])!r} is text.")
        places = self.ascending.take(np.searchsorted(self.values, wanted, sorter=self.ascending), mode="clip")
        return np.where(self.values[places] == wanted, places, -1)

    @cached_property
    def ascending(self) -> Integers:
        """The indices, from that of the lowest id."""
        return np.argsort(self.values, kind="stable")


def _as_text(ids: NDArray[Any]) -> NDArray[np.str_]:
    return ids.astype(str, copy=False)
