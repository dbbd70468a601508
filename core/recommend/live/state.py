"""What is known of the items at this moment, beyond what the fit saw."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Integers
from ...kernels.item_rows import add_term_effects, gather_rows
from ...kernels.lists.counts import live_counts
from ...model.factor_model import FactorModel
from ...model.profiles import Profiles
from ..liking import Liking
from .content_index import ContentIndex
from .trend import Trend
from .variants import Variants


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
    variants: Variants | None = None

    @cached_property
    def item_count(self) -> int:
        return len(self.model.items) + len(self.new_items.counts)

    @property
    def now(self) -> int:
        return self.trend.now

    def leaders_of(self, items: Integers) -> Integers:
        """The items that the signals know these by."""
        return items if self.variants is None else self.variants.leaders_of(items)

    def counts(self, items: Integers) -> Floats:
        """How many users have chosen each item."""
        items = items.astype(np.int32, copy=False)
        return live_counts(items, self.trend.totals, self.fitted_counts, self.new_items.counts)

    def rows(self, items: Integers) -> Profiles:
        """Factors and biases. A new item's come from its content and its ratings, and -1 is unknown."""
        if self.variants is not None:  # A new variant is rated like the rest of its group.
            items = np.where(items < len(self.model.items), items, self.variants.leaders_of(items))
        items, fitted, usual = items.astype(np.int32, copy=False), self.model.items, self.model.unknown_item
        factors, bias, counts, noise, has_new = gather_rows(
            items, fitted.factors, fitted.bias, fitted.count, fitted.noise,
            usual.factors, usual.bias, self._new_biases, self.new_items.counts,
        )  # fmt: skip
        if has_new and len(self.term_effects):
            terms = self.content.take(items)
            add_term_effects(
                items, len(fitted), terms.starts, terms.columns, terms.values, self.term_effects,
                float(self.model.item_shrinkage), counts, factors, bias,
            )  # fmt: skip
        return Profiles(factors, bias, counts, noise)

    @cached_property
    def _new_biases(self) -> Floats:
        return self.model.new_item_biases(self.new_items.counts, self.new_items.mean_ratings)
