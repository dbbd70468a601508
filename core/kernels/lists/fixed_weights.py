"""The parts of the ranker that are not learned. `recommend.ranker` says how they combine."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import kernel

FIXED_FEATURES = (
    "item_weights.all", "item_weights.recent", "item_weights.disliked",
    "popularity.chance", "popularity.count", "popularity.is_new", "context.items",
    "transitions.after_newest", "transitions.after_last", "trend.medium", "content.all_share",
    "repeats.faded_count", "repeats.item_rate", "predicted_rating.liking",
)  # fmt: skip

_CHANCE_TREND = 0.01  # a share of the latest actions that a few people reach by chance
_CONTENT_WEIGHT, _CONTENT_WEIGHT_IF_NEW = 0.02, 0.2
_CHANCE_SUPPORT = 0.1


@kernel
def fixed_scores(
    table: Floats,
    rows: Integers,
    popularity: float,
    emphasis: float,
    others: float,
    trending: float,
    following: float,
) -> Floats:
    """Two rows: the log of pick × liking^emphasis, and that of the dislike factor.

    `rows` says where the table has each of FIXED_FEATURES.
    """
    logs = np.zeros((2, table.shape[1]))
    values = np.empty(len(rows))
    for column in range(table.shape[1]):
        for place, row in enumerate(rows):
            values[place] = table[row, column]
        weights, recent, disliked, chance, count, is_new, own = values[:7]
        newest, last, trend, content, own_count, repeat_rate, liking = values[7:]
        # A new item has no weights yet. Its popularity stands in for them, as far as both sides have a past.
        stands_in = is_new * (1 - others * (1 - count / (1 + count) * own / (1 + own)))
        pick = max(weights, 0) + chance * (popularity + max(1 - popularity, 0) * stands_in)
        pick += others * (
            max(recent, 0) + newest + last + max(trend - _CHANCE_TREND, 0) + own_count * repeat_rate
            + content**2 * (_CONTENT_WEIGHT_IF_NEW if is_new else _CONTENT_WEIGHT)
        )  # fmt: skip
        pick += trending * trend + following * (newest + last)
        logs[0, column] = np.log(pick) + (emphasis * np.log(liking) if liking > 0 else 0)
        support = max(weights, 0) + _CHANCE_SUPPORT * chance
        if disliked > support:
            logs[1, column] = 2 * np.log(2 * support / (support + disliked))
    return logs
