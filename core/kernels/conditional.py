"""The unknown cells of each row of a table, given its known ones, under one multivariate normal."""

import numpy as np

from ..arrays import Floats, Mask
from .jit import inlined, kernel


@inlined
def _dot(left: Floats, right: Floats, length: int) -> float:
    total = 0.0
    for at in range(length):
        total += left[at] * right[at]
    return total


@kernel
def condition(
    is_unknown: Mask, precision: Floats, pulls: Floats, with_spread: bool,
    shifts: Floats, variances: Floats, costs: Floats, scatter: Floats,
) -> None:  # fmt: skip
    """With Λ the precision, M a row's unknown cells, and `pulls` its centred known cells times Λ:

    - `shifts` gets the conditional mean less the mean, −Λ_MM⁻¹ pulls_M.
    - `costs` gets ln |Λ_MM| − pulls_M Λ_MM⁻¹ pulls_M, which is M's part of −2 ln p(the known cells).
    - With `with_spread`, `variances` gets the diagonal of Λ_MM⁻¹, and `scatter` its lower triangle, summed.
    """
    width = len(precision)
    places = np.empty(width, np.uint32)
    lower, inverse = np.empty((width, width)), np.empty((width, width))
    reciprocals, solved = np.empty(width), np.empty(width)
    for row in range(len(is_unknown)):
        count = 0
        for column in range(width):
            places[count] = column
            count += is_unknown[row, column]

        cost = 0.0
        for i in range(count):
            for j in range(i):
                rest = precision[places[i], places[j]] - _dot(lower[i], lower[j], j)
                lower[i, j] = rest * reciprocals[j]
            pivot = precision[places[i], places[i]] - _dot(lower[i], lower[i], i)
            reciprocals[i] = 1 / np.sqrt(pivot)
            solved[i] = (pulls[row, places[i]] - _dot(lower[i], solved, i)) * reciprocals[i]
            cost += np.log(pivot) - solved[i] ** 2
        costs[row] = cost
        for i in range(count - 1, -1, -1):
            value = solved[i] * reciprocals[i]
            shifts[row, places[i]] = -value
            for j in range(i):
                solved[j] -= lower[i, j] * value
        if not with_spread:
            continue

        # Takahashi's recurrence, from the last row of the inverse to the first.
        for i in range(count - 1, -1, -1):
            after = count - i - 1
            for k in range(after):
                solved[k] = lower[count - 1 - k, i] * reciprocals[i]
            variance = reciprocals[i] ** 2
            for k in range(after):
                value = -_dot(inverse[k], solved, after)
                inverse[after, k] = value
                variance -= value * solved[k]
                scatter[places[count - 1 - k], places[i]] += value
            for k in range(after):
                inverse[k, after] = inverse[after, k]
            inverse[after, after] = variances[row, places[i]] = variance
            scatter[places[i], places[i]] += variance
