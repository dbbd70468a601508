"""The parts of the ranker that are not learned. `recommend.ranker` says how they combine."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import kernel

FIXED_FEATURES = (
    "item_weights.all", "item_weights.recent", "item_weights.disliked",
    "popularity.chance", "popularity.count", "popularity.is_new", "context.items",
    "transitions.after_newest", "transitions.after_last", "trend.medium", "content.all_share",
    "repeats.faded_count", "repeats.item_rate", "predicted_rating.liking",
    "rhythm.lift", "segment.faded_lift",
)  # fmt: skip

_CHANCE_TREND = 0.01  # a share of the latest actions that a few people reach by chance
_CONTENT_WEIGHT = 0.02  # small, since an item's history says more than its description
_CONTENT_WEIGHT_IF_NEW = 0.2  # higher lists new items sooner, in place of proven ones
_CHANCE_SUPPORT = 0.1  # how far popularity speaks for an item against the user's dislikes

LIKENESS_FEATURES = (
    "context.items", "item_weights.all_share", "content.all_share", "content.terms", "content.user_terms",
)  # fmt: skip
LEAST_LIKENESS = 0.1  # added to a cosine, so that unlike content lowers a score and does not zero it
ALIKE = 0.2  # a higher cosine adds nothing, or one rare word that two titles share would count for too much
_LEAST_SHARE = 0.05  # as LEAST_LIKENESS, for the likeness in who chooses an item
_LARGEST_CORRECTION = 40.0  # to the log of a score, so that none overflows or becomes zero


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
    """Two rows: the log of pick × liking^emphasis × lifts, and that of the dislike factor.

    `rows` says where the table has each of FIXED_FEATURES.
    """
    logs = np.zeros((2, table.shape[1]))
    for column in range(table.shape[1]):
        weights, recent, disliked = table[rows[0], column], table[rows[1], column], table[rows[2], column]
        chance, count, is_new = table[rows[3], column], table[rows[4], column], table[rows[5], column]
        own, newest, last = table[rows[6], column], table[rows[7], column], table[rows[8], column]
        trend, content, own_count = table[rows[9], column], table[rows[10], column], table[rows[11], column]
        repeat_rate, liking = table[rows[12], column], table[rows[13], column]
        # A new item has no weights yet. Its popularity stands in for them, as far as both sides have a past.
        stands_in = is_new * (1 - others * (1 - count / (1 + count) * own / (1 + own)))
        pick = max(weights, 0) + chance * (popularity + max(1 - popularity, 0) * stands_in)
        pick += others * (
            max(recent, 0) + newest + last + max(trend - _CHANCE_TREND, 0) + own_count * repeat_rate
            + content**2 * (_CONTENT_WEIGHT_IF_NEW if is_new else _CONTENT_WEIGHT)
        )  # fmt: skip
        pick += trending * trend + following * (newest + last)
        logs[0, column] = np.log(pick) + (emphasis * np.log(liking) if liking > 0 else 0)
        logs[0, column] += table[rows[14], column] + table[rows[15], column]
        support = max(weights, 0) + _CHANCE_SUPPORT * chance
        if disliked > support:
            logs[1, column] = 2 * np.log(2 * support / (support + disliked))
    return logs


@kernel
def relevance(
    table: Floats, rows: Integers, logs: Floats, corrections: Floats, by_taste: float, by_content: float
) -> Floats:
    """The product of `fixed_scores`, the network's corrections if there are any, and the likeness.

    The likeness is to the user's items, in who chooses them and in content. Each part has the power of its
    emphasis over the root of the history's length. `rows` says where the table has LIKENESS_FEATURES.
    """
    scores = np.empty(table.shape[1])
    for column in range(len(scores)):
        log_score, own = logs[0, column] + logs[1, column], table[rows[0], column]
        if len(corrections):
            log_score += min(max(corrections[column], -_LARGEST_CORRECTION), _LARGEST_CORRECTION)
        if by_taste:
            log_score += (
                by_taste / np.sqrt(own) * np.log(_LEAST_SHARE + min(max(table[rows[1], column], 0), 1))
            )
        if by_content and table[rows[4], column]:
            # An item that nothing is said of counts as somewhat alike.
            cosine = min(table[rows[2], column], ALIKE) if table[rows[3], column] else LEAST_LIKENESS
            log_score += by_content / np.sqrt(own) * np.log(LEAST_LIKENESS + cosine)
        scores[column] = np.exp(log_score)
    return scores
