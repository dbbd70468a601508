"""What is known of the items at this moment, beyond what the fit saw."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Integers
from ...kernels.lists.embeddings import sparse_times_dense
from ...model.factor_model import FactorModel
from ...model.profiles import Profiles
from ..liking import Liking
from .content_index import ContentIndex
from .trend import Trend


@dataclass(frozen=True)
class NewItems:
    """The ratings so far of the items that follow the factor model's own."""

    counts: Integers
    mean_ratings: Floats


@dataclass(frozen=True)
class Live:
    model: FactorModel
    liking: Liking
    has_ratings: bool
    fitted_counts: Integers
    directions: Floats  # of the fitted items, in the space of the low-rank signal
    new_items: NewItems
    trend: Trend
    content: ContentIndex
    term_effects: Floats  # a row for each term, or none: what it adds to a new item's factors and bias

    @property
    def item_count(self) -> int:
        return len(self.model.items) + len(self.new_items.counts)

    @property
    def now(self) -> int:
        return self.trend.now

    def counts(self, items: Integers) -> Floats:
        """How many users have chosen each item."""
        counts, known = self.trend.totals[items], len(self.fitted_counts)
        if items.max(initial=0) < known:
            return counts + self.fitted_counts[items]
        if is_new := np.count_nonzero(beyond := items >= known):
            counts[beyond] = np.maximum(counts[beyond], self.new_items.counts[items[beyond] - known])
        if is_new < len(items):
            counts += self.fitted_counts.take(items, mode="clip") * ~beyond
        return counts

    def rows(self, items: Integers) -> Profiles:
        """Factors and biases. A new item's come from its content and its ratings, and -1 is unknown."""
        model, known = self.model, len(self.model.items)
        outside = (items < 0) | (items >= known)
        if not outside.any():
            return model.items.take(items)
        others = items[outside]
        counts, means = np.zeros(len(others), np.int64), np.zeros(len(others))
        new = others[others >= 0] - known
        counts[others >= 0], means[others >= 0] = self.new_items.counts[new], self.new_items.mean_ratings[new]
        rows = model.new_items(counts, means)
        if len(self.term_effects):
            terms = self.content.take(others)
            effects = sparse_times_dense(terms.starts, terms.columns, terms.values, self.term_effects)
            rows.factors[:] += effects[:, :-1]
            rows.bias[:] += effects[:, -1] * model.item_shrinkage / (counts + model.item_shrinkage)
        return model.items.take_beyond(np.where(outside, known + np.cumsum(outside) - 1, items), rows)
