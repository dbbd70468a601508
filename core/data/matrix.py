"""All that a fit asks of the ratings, so that they may live in this process or on a cluster.

A fit never reads the ratings itself. It sends functions to them, and gets back factors or small statistics.
A function must not change its input, and should capture only the arrays that it needs, since it may be
pickled and run again elsewhere. `ratings.RatingMatrix` is the local implementation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Floats, Integers, Mask
from ..kernels.rows import Rows
from ..progress import checkpoint

Part = TypeVar("Part", covariant=True)
Result = TypeVar("Result")

USERS, ITEMS = 0, 1


class Entries(NamedTuple):
    """Some of the ratings."""

    users: Integers
    items: Integers
    values: Floats


class Blocks(Protocol[Part]):
    """Something for each run of consecutive rows."""

    def map(self, function: Callable[[Part], Result]) -> "Blocks[Result]":
        """The results stay where their blocks are."""

    def gather(self, function: Callable[..., Result], **per_row: Floats | None) -> list[Result]:
        """The results come here, in order. Each call gets its own block's rows of the `per_row` arrays."""


class Matrix(Protocol):
    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def counts(self) -> tuple[Integers, Integers]:
        """The number of ratings of each user, and of each item."""

    def __len__(self) -> int: ...

    def sums(self) -> tuple[Floats, Floats]:
        """The sum of the values of each user, and of each item."""

    def recompute(self, function: Callable[[Entries], Floats]) -> Self:
        """The same entries with new values."""

    def filter(self, function: Callable[[Entries], Mask]) -> Self:
        """Some of the entries, in a matrix of the same shape."""

    def summarise(self, function: Callable[[Entries], Result]) -> list[Result]:
        """A result for each of some runs of entries, none empty, that together are all of them."""

    def rows(self, side: int, dtype: DTypeLike = np.float32) -> Blocks[Rows]:
        """By user or by item."""

    def entries(self) -> Entries:
        """Bring them all into this process."""


@dataclass(frozen=True)
class OneBlock(Blocks[Part]):
    """All rows at once. The kernels cut them up among threads themselves."""

    part: Part

    def map(self, function: Callable[[Part], Result]) -> Blocks[Result]:
        return OneBlock(function(self.part))

    def gather(self, function: Callable[..., Result], **per_row: Floats | None) -> list[Result]:
        checkpoint()
        return [function(self.part, **per_row)]


def stack(parts: Sequence[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def total(matrix: Matrix, function: Callable[[Entries], Any]) -> Any:
    """The sum of a number or an array over all runs of entries."""
    return sum(matrix.summarise(function))


def mean_of(matrix: Matrix) -> float:
    return float(total(matrix, lambda some: some.values.sum(dtype=np.float64))) / max(len(matrix), 1)


def mean_square(matrix: Matrix, about: float = 0.0) -> float:
    squares = total(matrix, lambda some: np.sum(np.square(some.values - about), dtype=np.float64))
    return float(squares) / max(len(matrix), 1)


def density_of(matrix: Matrix) -> float:
    """The papers' ε: ratings / √(users × items), over those that have a rating."""
    users, items = (int(np.count_nonzero(counts)) for counts in matrix.counts)
    return float(len(matrix) / np.sqrt(max(users * items, 1)))
