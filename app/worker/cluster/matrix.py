"""The core's `Matrix` on a Dask cluster.

The ratings are held twice, in blocks of users and in blocks of items. Each block is an ordinary RatingMatrix
of the whole shape, so every method here only passes its call on to that class.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from operator import methodcaller
from typing import Any, Self

import numpy as np
from distributed import Future
from numpy.typing import DTypeLike

from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.data.matrix import USERS, Blocks, Entries, Part, Result
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.kernels.rows import Rows

from .tasks import Cluster


@dataclass(frozen=True)
class RemoteBlocks(Blocks[Part]):
    cluster: Cluster
    futures: list[Future]
    bounds: Integers  # block n has the rows from bounds[n] up to bounds[n + 1]

    def map(self, function: Callable[[Part], Result]) -> "RemoteBlocks[Result]":
        return RemoteBlocks(self.cluster, self.cluster.submit(function, self.futures), self.bounds)

    def gather(self, function: Callable[..., Result], **per_row: Floats | None) -> list[Result]:
        shares = [
            {name: None if array is None else array[first:last] for name, array in per_row.items()}
            for first, last in pairwise(self.bounds)
        ]
        return self.cluster.results(self.cluster.submit(function, self.futures, shares))


@dataclass(frozen=True)
class RemoteMatrix:
    shape: tuple[int, int]
    by_user: RemoteBlocks[RatingMatrix]
    by_item: RemoteBlocks[RatingMatrix]

    @cached_property
    def counts(self) -> tuple[Integers, Integers]:
        return self._sum_over_blocks(lambda block: block.counts)

    def __len__(self) -> int:
        return int(self.counts[USERS].sum())

    def sums(self) -> tuple[Floats, Floats]:
        return self._sum_over_blocks(RatingMatrix.sums)

    def recompute(self, function: Callable[[Entries], Floats]) -> Self:
        return self._map_blocks(methodcaller("recompute", function))

    def filter(self, function: Callable[[Entries], Mask]) -> Self:
        return self._map_blocks(methodcaller("filter", function))

    def summarise(self, function: Callable[[Entries], Result]) -> list[Result]:
        return [
            result for block in self.by_user.gather(methodcaller("summarise", function)) for result in block
        ]

    def rows(self, side: int, dtype: DTypeLike = np.float32) -> RemoteBlocks[Rows]:
        blocks = self.by_user if side == USERS else self.by_item
        spans = [{"first": int(first), "last": int(last)} for first, last in pairwise(blocks.bounds)]
        futures = blocks.cluster.submit(partial(_own_rows, side=side, dtype=dtype), blocks.futures, spans)
        return RemoteBlocks(blocks.cluster, futures, blocks.bounds)

    def entries(self) -> Entries:
        parts = self.by_user.gather(lambda block: (block.users, block.items, block.values))
        return Entries(*map(np.concatenate, zip(*parts, strict=True)))

    def _map_blocks(self, function: Callable[[RatingMatrix], RatingMatrix]) -> Self:
        return replace(self, by_user=self.by_user.map(function), by_item=self.by_item.map(function))

    def _sum_over_blocks(self, function: Callable[[RatingMatrix], tuple[Any, Any]]) -> tuple[Any, Any]:
        users, items = zip(*self.by_user.gather(function), strict=True)
        return sum(users), sum(items)


def _own_rows(block: RatingMatrix, side: int, dtype: DTypeLike, first: int, last: int) -> Rows:
    rows = block.rows(side, dtype).part
    return replace(rows, starts=rows.starts[first : last + 1])
