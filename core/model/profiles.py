"""Users or items as a model sees them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Integers


@dataclass(frozen=True)
class Profiles:
    """A row for each user or item, in rating units."""

    factors: Floats
    bias: Floats
    count: Integers  # of the ratings behind the row
    noise: Floats  # the variance of its ratings about the model, as a multiple of the usual

    @classmethod
    def average(cls, rank: int) -> Self:
        """One row about which nothing is known."""
        zero = np.zeros(1, np.float32)
        return cls(np.zeros((1, rank), np.float32), zero, np.zeros(1, np.int32), zero + 1)

    @classmethod
    def concatenate(cls, parts: Sequence["Profiles"]) -> Self:
        return cls(
            *(np.concatenate(arrays) for arrays in zip(*(part._arrays() for part in parts), strict=True))
        )

    def __len__(self) -> int:
        return len(self.bias)

    def take(self, rows: Integers | slice) -> "Profiles":
        # For a few rows of a matrix, `take` is several times as quick as indexing.
        factors = self.factors[rows] if isinstance(rows, slice) else self.factors.take(rows, axis=0)
        return Profiles(factors, self.bias[rows], self.count[rows], self.noise[rows])

    def take_beyond(self, rows: Integers, more: "Profiles") -> "Profiles":
        """Rows of this table continued by `more`, without joining the two. Row -1 is the last of `more`."""
        inside = (rows >= 0) & (rows < len(self))
        if np.count_nonzero(inside) == len(rows):
            return self.take(rows)
        taken = more.take(np.where(rows >= len(self), rows - len(self), -1))
        for target, source in zip(taken._arrays(), self._arrays(), strict=True):
            target[inside] = source[rows[inside]]
        return taken

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.factors, self.bias, self.count, self.noise
