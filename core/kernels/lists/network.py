"""The ranker's network on some candidates. Unlike BLAS, it gives each the same bits in any company."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import inlined, kernel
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


@kernel
def compress(
    table: Floats, log_fixed: Floats, rows: Integers, units: Floats, lows: Floats, highs: Floats
) -> Floats:
    """sign(x) · log(1 + |x| / unit) for those rows of the table, and last `log_fixed`.

    Each is kept within its bounds, and the columns are padded to whole vectors.
    """
    count = table.shape[1]
    inputs = np.zeros((len(lows), -(-count // LANES) * LANES), np.float32)
    scales = np.empty(len(units), np.float32)
    for place in range(len(units)):  # Apart, or a loop's vectors would multiply where its tail divides.
        scales[place] = 1 / units[place]
    for place, row in enumerate(rows):
        scale, low, high = scales[place], lows[place], highs[place]
        for column in range(count):
            value = table[np.uint32(row), column]
            size = _rough_log(np.float32(1) + abs(value) * scale)
            inputs[place, column] = min(max(size if value >= 0 else -size, low), high)
    for column in range(count):
        inputs[-1, column] = min(max(log_fixed[column], lows[-1]), highs[-1])
    return inputs


@kernel
def forward(
    inputs: Floats, first: Floats, first_biases: Floats, second: Floats, second_biases: Floats,
    last: Floats, last_biases: Floats,
) -> Floats:  # fmt: skip
    """The first output of two layers of rectified units and a plain one."""
    width = inputs.shape[1]
    one, two = (
        np.empty((len(first_biases), width), np.float32),
        np.empty((len(second_biases), width), np.float32),
    )
    outputs = np.empty((len(last_biases), width), np.float32)
    dense_layer(inputs, first, first_biases, 0.0, one)
    dense_layer(one, second, second_biases, 0.0, two)
    dense_layer(two, last, last_biases, -np.inf, outputs)
    result: Floats = outputs[0]
    return result


@inlined
def _rough_log(x: np.float32) -> np.float32:
    """Within 0.001, from the exponent and a cubic in the mantissa. Unlike `np.log`, it is vectorised."""
    bits = np.float32(x).view(np.int32)
    rest = np.float32(np.int32(bits & 0x7FFFFF)) * np.float32(2.0**-23)
    curve = rest * (np.float32(1.4229) + rest * (np.float32(-0.5821) + rest * np.float32(0.1592)))
    return (np.float32(np.int32((bits >> 23) - 127)) + curve) * np.float32(np.log(2))
