"""Items' factors and biases as they are now, and what a user would make of them."""

import numpy as np

from ..arrays import Floats, Integers
from .jit import kernel
from .lists.history import chance_of_liking


@kernel
def gather_rows(
    items: Integers, factors: Floats, bias: Floats, counts: Integers, noise: Floats,
    usual_factors: Floats, usual_bias: Floats, new_bias: Floats, new_counts: Integers,
) -> tuple[Floats, Floats, Integers, Floats, bool]:  # fmt: skip
    """The rows of some items, and whether any is new. Those and the unknown -1 have the usual factors."""
    size, rank, has_new = len(items), factors.shape[1], False
    their_factors, their_bias = np.empty((size, rank), factors.dtype), np.empty(size, bias.dtype)
    their_counts, their_noise = np.zeros(size, np.int32), np.ones(size, np.float32)
    for row, item in enumerate(items):
        if 0 <= item < len(bias):
            for column in range(rank):
                their_factors[row, column] = factors[np.uint32(item), column]
            their_bias[row], their_counts[row], their_noise[row] = bias[item], counts[item], noise[item]
            continue
        for column in range(rank):
            their_factors[row, column] = usual_factors[0, column]
        their_bias[row] = usual_bias[0]
        if item >= 0:
            their_bias[row], their_counts[row] = new_bias[item - len(bias)], new_counts[item - len(bias)]
            has_new = True
    return their_factors, their_bias, their_counts, their_noise, has_new


@kernel
def add_term_effects(
    items: Integers, known: int, starts: Integers, terms: Integers, values: Floats, effects: Floats,
    shrinkage: float, counts: Integers, factors: Floats, bias: Floats,
) -> None:  # fmt: skip
    """Move the rows of those after the `known` items by their terms. The bias gives way as ratings come."""
    rank = factors.shape[1]
    for row, item in enumerate(items):
        for entry in range(starts[row], starts[row + 1] if item >= known else 0):
            term, value = np.uint32(terms[entry]), values[entry]
            for column in range(rank):
                factors[row, column] += value * effects[term, column]
            bias[row] += value * effects[term, rank] * shrinkage / (counts[row] + shrinkage)


@kernel
def rating_features(
    factors: Floats, bias: Floats, taste: Floats, user_bias: float, mean: float, spread: float,
    good_rating: float, softness: float, table: Floats,
) -> None:  # fmt: skip
    """The features of `PredictedRating`."""
    for item in range(len(bias)):
        above_usual = np.float32(0)
        for column in range(len(taste)):
            above_usual += taste[column] * factors[item, column]
        above_usual += bias[item]
        table[0, item] = chance_of_liking(above_usual + (mean + user_bias), good_rating, softness)
        table[1, item], table[2, item] = above_usual / spread, bias[item] / spread
        table[3, item] = user_bias / spread
