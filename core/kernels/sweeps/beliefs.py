"""Half a sweep of Gaussian belief propagation (Okajima and Kabashima 2021), exact or approximate.

Each rating y tells its row about a vector v of the other side, with the weight w = 1 / (1 + y²·α), where α
says how unsure that side is of v. The row's belief has the precision A = λ·I + Σ w·v·vᵀ and the mean
A⁻¹·Σ w·y·v. Without `cautious`, α is 0, which gives ALS-MP.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from ...arrays import Floats, Integers
from ..algebra.gram import IN_ORDER, add_gram
from ..algebra.small import apply, dot, pad_rows, solve_ridge
from ..jit import inlined, kernel
from ..rounds import run_in_rounds
from ..rows import Rows
from ..vector import LANES, filled, load, padded, store

# Messages are unpacked this many at a time, so that they stay in the cache for their Gram matrix.
_GATHERED_ROWS = 32
# About how many products of a matrix and a vector an entry takes.
_PRODUCTS = 4
# Keeps a row of zeros from dividing by zero.
_TINY = 1e-300
# Rows of scratch space. Numba would compile a helper anew for each plain integer that it is called with.
_SEVEN_ROWS: tuple[Any, ...] = tuple(np.arange(7))
# Without one rating a row's precision keeps at least this share of its determinant.
_LEAST_REMAINDER = 1e-12
# The approximate form takes out not quite the term that went in, and could take out more than there is.
_LEAST_APPROXIMATE_REMAINDER = 0.1


class Beliefs(NamedTuple):
    """All that the approximate form keeps of one side."""

    means: Floats  # padded
    inverses: Floats  # A⁻¹, with padded rows
    doubts: Floats  # α
    sums: Floats  # the lower triangle of Σ w·v·vᵀ, above a last row of Σ w·y·v

    @classmethod
    def certain(cls, factors: Floats) -> Self:
        count, rank = factors.shape
        inverses = np.zeros((count, rank, padded(rank + 1)))
        return cls(pad_rows(factors, spare=1), inverses, np.zeros(count), np.zeros((count, rank + 1, rank)))


def pass_messages(
    rows: Rows, places: Integers, newer: Floats, older: Floats, penalty: float, damping: float, cautious: bool
) -> Floats:
    """Each row's mean from the last two messages of its ratings (eq. 27 and 28). Replies overwrite `older`.

    An entry's message lies at places[entry]. It is √w·[v, y], so that one Gram matrix holds both sums.
    """
    rank = newer.shape[1] - 1
    width = padded(rank + 1)
    means = np.empty((len(rows), rank))

    def reply(first: int, last: int) -> None:
        _pass_messages(
            first, last, rows.starts, places, rows.values, newer, older, penalty, damping, cautious, means,
            np.zeros((_GATHERED_ROWS, width)), np.zeros((width, width)), np.zeros((1, rank, width)),
            np.zeros((7, width)),
        )  # fmt: skip

    run_in_rounds(reply, rows.starts, row_cost=rank + 1, entry_cost=_PRODUCTS * width**2)
    return means


def update_beliefs(
    rows: Rows, own: Beliefs, others: Beliefs, penalty: float, damping: float, cautious: bool
) -> None:
    """Renew `own` in place, from cavities that are estimated as they are needed (eq. 31 to 35)."""
    _, rank, width = own.inverses.shape

    def update(first: int, last: int) -> None:
        _update_beliefs(
            first, last, rows.starts, rows.columns, rows.values, *own, others.means, others.inverses,
            penalty, damping, cautious,
            np.zeros((_GATHERED_ROWS, width)), np.zeros((width, width)), np.zeros((4, width)),
        )  # fmt: skip

    run_in_rounds(update, rows.starts, row_cost=rank + 1, entry_cost=_PRODUCTS * width**2)


@inlined
def _root_weight(value: float, variance: float, square: float) -> float:
    """√w, for a vector with vᵀ·C⁻¹·v = variance and ‖v‖² = square."""
    root: float = square / np.sqrt(square * square + value * value * max(variance, 0.0) + _TINY)
    return root


@inlined
def _unpack(messages: Floats, place: int, scale: float, vectors: Floats, row: int, count: int) -> None:
    for column in range(count):
        vectors[np.uint64(row), column] = scale * messages[np.uint64(place), column]


@kernel
def _pass_messages(
    first: int, last: int, starts: Integers, places: Integers, values: Floats, newer: Floats, older: Floats,
    penalty: float, damping: float, cautious: bool, means: Floats,
    gathered: Floats, gram: Floats, inverse: Floats, work: Floats,
) -> None:  # fmt: skip
    mean, new, old, new_solved, old_solved, cavity, cavity_solved = _SEVEN_ROWS
    only = mean
    rank, width = means.shape[1], work.shape[1]
    new_share, old_share = np.sqrt(1 - damping), np.sqrt(damping)
    for row in range(first, last):
        start, end = starts[row], starts[row + 1]
        for chunk in range(start, max(end, start + 1), len(gathered) // 2):
            count = min(len(gathered) // 2, end - chunk)
            for at in range(count):
                _unpack(newer, places[chunk + at], new_share, gathered, 2 * at, rank + 1)
                _unpack(older, places[chunk + at], old_share, gathered, 2 * at + 1, rank + 1)
            add_gram(gathered, IN_ORDER[: 2 * count], rank + 1, gram, chunk == start)
        solve_ridge(gram, penalty, inverse, only, work, mean)
        for column in range(rank):
            means[row, column] = work[mean, column]

        for entry in range(start, end):
            place = places[entry]
            _unpack(newer, place, new_share, work, new, rank)
            _unpack(older, place, old_share, work, old, rank)
            apply(inverse, only, work, new, new_solved)
            apply(inverse, only, work, old, old_solved)
            # Sherman–Morrison takes out the new message, and then the old one from what is left.
            new_left = max(1 - dot(work, new, work, new_solved), _LEAST_REMAINDER)
            overlap = dot(work, old, work, new_solved)
            lean = overlap / new_left
            old_left = max(1 - dot(work, old, work, old_solved) - overlap * lean, _LEAST_REMAINDER)
            new_step = (new_share * newer[place, rank] - dot(work, new, work, mean)) / new_left
            old_step = (
                old_share * older[place, rank] - dot(work, old, work, mean) + new_step * overlap
            ) / old_left
            for left in range(0, width, LANES):
                by_new = load(work, new_solved * width + left)
                by_old = load(work, old_solved * width + left) + filled(work, lean) * by_new
                store(work, old_solved * width + left, by_old)
                moved = filled(work, new_step) * by_new + filled(work, old_step) * by_old
                store(work, cavity * width + left, load(work, mean * width + left) - moved)
            root = 1.0
            if cautious:
                apply(inverse, only, work, cavity, cavity_solved)
                variance = dot(work, cavity, work, cavity_solved)
                variance += dot(work, cavity, work, new_solved) ** 2 / new_left
                variance += dot(work, cavity, work, old_solved) ** 2 / old_left
                root = _root_weight(values[entry], variance, dot(work, cavity, work, cavity))
            for column in range(rank):
                older[np.uint64(place), column] = root * work[cavity, column]
            older[place, rank] = root * values[entry]


@kernel
def _update_beliefs(
    first: int, last: int, starts: Integers, columns: Integers, values: Floats,
    means: Floats, inverses: Floats, doubts: Floats, sums: Floats,
    their_means: Floats, their_inverses: Floats, penalty: float, damping: float, cautious: bool,
    gathered: Floats, gram: Floats, work: Floats,
) -> None:  # fmt: skip
    mean, solved, cavity, cavity_solved = _SEVEN_ROWS[:4]
    _, rank, width = inverses.shape
    for row in range(first, last):
        for left in range(0, width, LANES):
            store(work, mean * width + left, load(means, row * width + left))
        start, end = starts[row], starts[row + 1]
        for chunk in range(start, max(end, start + 1), len(gathered)):
            count = min(len(gathered), end - chunk)
            for at in range(count):
                other, value = np.int64(columns[chunk + at]), values[chunk + at]
                apply(their_inverses, other, work, mean, solved)
                noise = 1 + value * value * doubts[row]
                remainder = max(noise - dot(work, mean, work, solved), _LEAST_APPROXIMATE_REMAINDER * noise)
                step = filled(work, (value - dot(work, mean, their_means, other)) / remainder)
                for left in range(0, width, LANES):
                    moved = step * load(work, solved * width + left)
                    store(work, cavity * width + left, load(their_means, other * width + left) - moved)
                root = 1.0
                if cautious:
                    apply(their_inverses, other, work, cavity, cavity_solved)
                    variance = dot(work, cavity, work, cavity_solved)
                    variance += dot(work, cavity, work, solved) ** 2 / remainder
                    root = _root_weight(value, variance, dot(work, cavity, work, cavity))
                for left in range(0, width, LANES):
                    store(gathered, at * width + left, filled(work, root) * load(work, cavity * width + left))
                gathered[at, rank] = root * value
            add_gram(gathered, IN_ORDER[:count], rank + 1, gram, chunk == start)

        for i in range(rank + 1):
            for j in range(min(i + 1, rank)):
                gram[i, j] = sums[row, i, j] = (1 - damping) * gram[i, j] + damping * sums[row, i, j]
        solve_ridge(gram, penalty, inverses, row, work, mean)
        for left in range(0, width, LANES):
            store(means, row * width + left, load(work, mean * width + left))
        if cautious:
            apply(inverses, row, work, mean, solved)
            doubts[row] = dot(work, mean, work, solved) / (dot(work, mean, work, mean) ** 2 + _TINY)
