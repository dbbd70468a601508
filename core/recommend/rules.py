"""The last stage: from scored candidates to a list whose second page continues its first."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers


class Ranked(NamedTuple):
    items: Integers
    scores: Floats

    def best(self, k: int) -> "Ranked":
        """The best first, and on a tie the lower index. A score of −∞ marks a place that is not filled."""
        items, scores = self.items.ravel(), self.scores.ravel()
        if len(scores) > 4 * k > 0:
            contenders = scores >= np.partition(scores, -k)[-k]
            items, scores = items[contenders], scores[contenders]
        order = np.lexsort((items, -scores))[: min(k, np.count_nonzero(scores > -np.inf))]
        return Ranked(items[order], scores[order])

    def first(self, k: int) -> "Ranked":
        """The same, of entries that are in order already."""
        filled = min(k, np.count_nonzero(self.scores > -np.inf))
        return Ranked(self.items.ravel()[:filled], self.scores.ravel()[:filled])
