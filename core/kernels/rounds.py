"""Running a kernel on rows in rounds, so that a sweep which takes minutes can be stopped within a second."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..arrays import Integers
from ..progress import checkpoint
from .threads import balanced_bounds, run_blocks

# Multiplications, which take one core up to a second. The threads wait for each other after every round.
_ROUND_COST = 2 * 10**9


def run_in_rounds(work: Callable[[int, int], None], starts: Integers, row_cost: int, entry_cost: int) -> None:
    """A row costs as much as `row_cost` entries, and an entry takes about `entry_cost` multiplications."""
    rows, entries = len(starts) - 1, max(_ROUND_COST // max(entry_cost, 1), 1)
    cuts = [0, rows]
    if (whole := int(starts[-1]) + row_cost * rows) > entries:
        done = starts + row_cost * np.arange(rows + 1)
        cuts = sorted({*cuts, *done.searchsorted(np.arange(entries, whole, entries)).tolist()})
    for first, last in pairwise(cuts):
        checkpoint()
        bounds = balanced_bounds(starts[first : last + 1] - starts[first], row_cost)
        run_blocks(work, [first + bound for bound in bounds])
