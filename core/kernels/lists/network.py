"""A dense layer for a few hundred candidates. Unlike BLAS, it gives each the same bits in any company."""

from ...arrays import Floats
from ..jit import kernel
from ..vector import LANES, at_least, broadcast, filled, load, store

UNITS_AT_ONCE = 8


@kernel
def dense_layer(inputs: Floats, weights: Floats, biases: Floats, floor: float, outputs: Floats) -> None:
    """outputs = max(weightsᵀ·inputs + biases, floor), with a column for each candidate.

    The candidates must fill whole vectors, and the units whole groups of UNITS_AT_ONCE.
    """
    width, units, least = inputs.shape[1], len(biases), filled(inputs, floor)
    for column in range(0, width, LANES):
        for unit in range(0, units, UNITS_AT_ONCE):
            a, b = broadcast(biases, unit), broadcast(biases, unit + 1)
            c, d = broadcast(biases, unit + 2), broadcast(biases, unit + 3)
            e, f = broadcast(biases, unit + 4), broadcast(biases, unit + 5)
            g, h = broadcast(biases, unit + 6), broadcast(biases, unit + 7)
            for row in range(len(inputs)):
                x, at = load(inputs, row * width + column), row * units + unit
                a, b = a + x * broadcast(weights, at), b + x * broadcast(weights, at + 1)
                c, d = c + x * broadcast(weights, at + 2), d + x * broadcast(weights, at + 3)
                e, f = e + x * broadcast(weights, at + 4), f + x * broadcast(weights, at + 5)
                g, h = g + x * broadcast(weights, at + 6), h + x * broadcast(weights, at + 7)
            for offset, sums in enumerate((a, b, c, d, e, f, g, h)):
                store(outputs, (unit + offset) * width + column, at_least(sums, least))
