"""All that a fit asks of the ratings, so that they may live in this process or on a cluster.

A fit never reads the ratings itself. It sends functions to them, and gets back factors or small statistics.
A function must not change its input, and should capture only the arrays that it needs, since it may be
pickled and run again elsewhere. `RatingMatrix` is the local implementation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from rankfill._core.arrays import Floats, Integers, Mask

if TYPE_CHECKING:
    from rankfill._core.ratings import RatingMatrix, Rows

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

    def rows(self, side: int, dtype: DTypeLike = np.float32) -> "Blocks[Rows]":
        """By user or by item."""

    def collect(self) -> "RatingMatrix":
        """Bring it all into this process."""


@dataclass(frozen=True)
class OneBlock(Blocks[Part]):
    """All rows at once. The kernels cut them up among threads themselves."""

    part: Part

    def map(self, function: Callable[[Part], Result]) -> Blocks[Result]:
        return OneBlock(function(self.part))

    def gather(self, function: Callable[..., Result], **per_row: Floats | None) -> list[Result]:
        return [function(self.part, **per_row)]


def stacked(parts: Sequence[Floats]) -> Floats:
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


def lottery(seed: int, *indices: Integers) -> Floats:
    """A uniform number in [0, 1) for each tuple of indices: the same wherever, and whenever, it is drawn."""
    state = np.full(len(indices[0]), seed, np.uint64)
    for index in indices:
        # The output function of SplitMix64 (Steele, Lea and Flood 2014).
        state = (state + index.astype(np.uint64) + 1) * 0x9E3779B97F4A7C15
        state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9
        state = (state ^ state >> 27) * 0x94D049BB133111EB
        state ^= state >> 31
    return (state >> 11) * 2.0**-53
