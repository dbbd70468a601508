"""A pass of stochastic gradient descent whose threads never share a row.

Users and items are each dealt into groups. The ratings of one user group for one item group form a cell,
and a stratum is a set of cells with no group in common. The cut depends on the ratings alone.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from ...arrays import Floats, Integers
from ..algebra.small import dot
from ..jit import kernel
from ..threads import run_blocks
from ..vector import LANES, filled, load, store

# Ratings in an average cell. Smaller cells would occupy more threads, but cost more to hand out.
_LEAST_CELL = 10_000
# A stratum has one cell for each group, so this is also the most threads that a pass can use.
_MOST_GROUPS = 32


@dataclass(frozen=True)
class Strata:
    """The ratings by stratum, then by cell, then at random."""

    users: Integers
    items: Integers
    values: Floats
    bounds: list[list[int]]  # of the cells, for each stratum

    @classmethod
    def of(
        cls,
        users: Integers,
        items: Integers,
        values: Floats,
        shape: tuple[int, int],
        rng: np.random.Generator,
    ) -> Self:
        # A power of two, so that the usual numbers of threads share a stratum evenly.
        groups = min(2 ** int(math.log(max(len(values) / _LEAST_CELL, 1), 4)), _MOST_GROUPS)
        user_groups, item_groups = (rng.permutation(side).astype(np.int32) % groups for side in shape)
        order = rng.permutation(len(values))
        own, theirs = user_groups[users[order]], item_groups[items[order]]
        cells = ((theirs - own) % groups * groups + own).astype(np.int16)
        order = order[np.argsort(cells, kind="stable")]
        starts = [0, *np.cumsum(np.bincount(cells, minlength=groups**2)).tolist()]
        bounds = [starts[first : first + groups + 1] for first in range(0, groups**2, groups)]
        return cls(users[order], items[order], values[order], bounds)

    def descend(
        self, users: Floats, items: Floats, user_decay: Floats, item_decay: Floats, rate: float
    ) -> None:
        """One step for each rating, in place, on padded factors. It ends by scaling each row by its decay."""
        step = partial(
            _descend, self.users, self.items, self.values, users, items, user_decay, item_decay, rate
        )
        for cells in self.bounds:
            run_blocks(step, cells)


@kernel
def _descend(
    rows: Integers, columns: Integers, values: Floats, users: Floats, items: Floats,
    user_decay: Floats, item_decay: Floats, rate: float, first: int, last: int,
) -> None:  # fmt: skip
    width = users.shape[1]
    for entry in range(np.uint64(first), np.uint64(last)):
        user, item = np.int64(rows[entry]), np.int64(columns[entry])
        step = filled(users, rate * (values[entry] - dot(users, user, items, item)))
        for left in range(0, width, LANES):
            taste, traits = load(users, user * width + left), load(items, item * width + left)
            store(users, user * width + left, (taste + step * traits) * filled(users, user_decay[user]))
            store(items, item * width + left, (traits + step * taste) * filled(items, item_decay[item]))
