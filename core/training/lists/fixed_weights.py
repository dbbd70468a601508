"""Choosing how far the fixed weights trust popularity, the trend and order, which takes few examples."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ...recommend.ranker import FixedWeights
from .network import Example

# The values that are tried in every combination, each with its default first.
_POPULARITY = (0.02, 0.2, 1.0)
_TREND = (0.0, 3.0, 30.0)
_ORDER = (0.0, 6.0)
_FEWEST_EXAMPLES = 20  # with fewer, chance would choose
_MOST_EXAMPLES = 500  # every combination scores them all, so this bounds the time
_CLEAR_GAIN = 2  # in standard errors


def choose_fixed_weights(examples: Sequence[Example]) -> FixedWeights:
    """Those with the least cross-entropy. The defaults give way only to a clear gain."""
    if len(examples) < _FEWEST_EXAMPLES:
        return FixedWeights()
    examples = examples[:: len(examples) // _MOST_EXAMPLES + 1]
    table = np.concatenate([example.table for example in examples], axis=1)
    offsets = np.concatenate([example.offsets for example in examples])
    gains = np.concatenate([example.gains for example in examples])
    starts = np.cumsum([0, *(len(example.gains) for example in examples[:-1])])

    def losses(weights: FixedWeights) -> np.ndarray:
        logits = weights.logs(table)[0] + offsets
        wholes = np.logaddexp.reduceat(logits, starts)
        each: np.ndarray = wholes * np.add.reduceat(gains, starts) - np.add.reduceat(gains * logits, starts)
        return each

    grid = product(_POPULARITY, _TREND, _ORDER)
    tried = (
        FixedWeights(popularity=popularity, trend=trend, order=order) for popularity, trend, order in grid
    )
    best = min(tried, key=lambda weights: losses(weights).sum())
    saved = losses(FixedWeights()) - losses(best)
    return best if saved.mean() > _CLEAR_GAIN * saved.std() / np.sqrt(len(saved)) else FixedWeights()
