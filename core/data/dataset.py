"""Everything that a fit learns from."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from .matrix import Matrix


@dataclass(frozen=True)
class Dataset:
    ratings: Matrix
    item_tags: sparse.csr_array | None = None  # items by tags, as 0 and 1

    def with_ratings(self, ratings: Matrix) -> Self:
        """The same users and items with other ratings, such as the training part of a split."""
        return replace(self, ratings=ratings)


def tag_matrix(item_tags: list[tuple[str, ...]]) -> sparse.csr_array | None:
    """Items by tags, as 0 and 1. A tag that only one item has says nothing about any other."""
    uses = Counter(tag for tags in item_tags for tag in tags)
    column = {tag: number for number, tag in enumerate(sorted(tag for tag in uses if uses[tag] > 1))}
    if not column:
        return None
    rows = [sorted(column[tag] for tag in tags if tag in column) for tags in item_tags]
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.fromiter((number for row in rows for number in row), np.int32)
    return sparse.csr_array((np.ones(len(columns), np.float32), columns, starts), (len(rows), len(column)))
