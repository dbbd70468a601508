"""A fit's dated ratings, from which the timelines of any model of them are made."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..codes import RATING, UNDATED
from ..data.actions import Actions
from ..kernels.algebra.sparse import paired_dots
from ..kernels.recency import DAY
from .factor_model import FactorModel
from .timelines import ItemTimelines, UserTimelines

# Only the latest are kept, which bounds what they add to a model at 72 MB, and usually half of that.
_MOST_RATINGS = 2_000_000
# An item's ratings are pooled by the week, so that a popular one costs no more to predict than another.
_WEEK = 7 * DAY


@dataclass(frozen=True)
class DatedRatings:
    log: Actions
    entries: Integers  # for each row, the entry of its item and week in `ItemTimelines`
    entry_items: Integers

    @classmethod
    def of(cls, log: Actions) -> Self:
        is_kept = (log.kinds == RATING) & (log.times != UNDATED)
        if np.count_nonzero(is_kept) > _MOST_RATINGS:
            is_kept &= log.times >= np.partition(log.times[is_kept], -_MOST_RATINGS)[-_MOST_RATINGS]
        log = log.select(is_kept)
        weeks = log.times // _WEEK
        weeks -= weeks.min(initial=0)
        cells, entries = np.unique(log.items.astype(np.int64) << 32 | weeks, return_inverse=True)
        return cls(log, entries, cells >> 32)

    def timelines(
        self, model: FactorModel, is_fitted: Mask | None = None
    ) -> tuple[UserTimelines, ItemTimelines]:
        """Of the rows that the model was fitted on, by default all."""
        log, entries = self.log, self.entries
        if is_fitted is not None:
            log, entries = log.select(is_fitted), entries[is_fitted]
        ratings = model.scale.standardise(log.values.astype(np.float64))
        expected = paired_dots(model.users.factors, model.items.factors, log.users, log.items)
        expected += model.users.bias[log.users] + model.items.bias[log.items]
        residuals = ratings - expected / model.scale.spread

        def by_entry(values: Floats | Integers | None) -> Floats:
            sums: Floats = np.bincount(entries, values, len(self.entry_items)).astype(np.float64)
            return sums

        counts = by_entry(None)
        is_used = counts > 0
        items = ItemTimelines(
            np.searchsorted(self.entry_items[is_used], np.arange(len(model.items) + 1)),
            (by_entry(log.times)[is_used] / counts[is_used]).astype(np.int64),
            by_entry(residuals)[is_used].astype(np.float32),
            counts[is_used].astype(np.float32),
        )
        columns = (
            log.user_starts.copy(),
            log.times.copy(),
            residuals.astype(np.float32),
            ratings.astype(np.float32),
        )
        return UserTimelines(*columns), items
