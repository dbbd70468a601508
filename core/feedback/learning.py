"""What a placement has learned: its take rate, and each item's record of takes against expected takes."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..kernels.lists.feedback import EXPECTED, RECORD_PRIOR, TAKES, UNTARGETED_ATTENTION, UNTARGETED_TAKES
from .entries import TRIAL, UNTARGETED
from .take_rate import CELLS, TRIAL_BAND, TakeRate, cells_of, log_relevance, usual_attention

RECORD_WIDTH = 4

# Past this many takes, older counts are scaled down, so that a change in the page or in taste shows.
_PLACEMENT_MEMORY = 50_000
_ITEM_MEMORY = 200
# The take rate is fitted again when its table has grown by this share, since less would barely move it.
_GROWTH_TO_REFIT = 0.02


@dataclass
class Counts:
    """All that is kept of a placement besides its items' records."""

    showings: Floats = field(default_factory=lambda: np.zeros(CELLS))
    takes: Floats = field(default_factory=lambda: np.zeros(CELLS))
    rate: TakeRate = field(default_factory=TakeRate)
    # The sums of all records' expected and real takes, and the sums of the two tables when `rate` was fitted.
    totals: Floats = field(default_factory=lambda: np.zeros(4))

    @classmethod
    def from_array(cls, array: Floats) -> Self:
        size = np.prod(CELLS)
        showings, takes, totals, parameters = np.split(
            array.astype(np.float64), [size, 2 * size, 2 * size + 4]
        )
        return cls(showings.reshape(CELLS), takes.reshape(CELLS), TakeRate(parameters), totals)

    def to_array(self) -> Floats:
        return np.concatenate((self.showings.ravel(), self.takes.ravel(), self.totals, self.rate.parameters))

    @property
    def takes_per_expected(self) -> float:
        """Records hold expected takes without the level, which is unknown at first. This is that level."""
        return float(self.totals[1] / max(self.totals[0], self.totals[1], 1))

    def learn(self, records: Floats, shown: NDArray[Any], taken: NDArray[Any]) -> None:
        """Add `OUTCOME`s, whose `item` is a row of `records`, to both."""
        is_untargeted, was_untargeted = ((each["flags"] & UNTARGETED) > 0 for each in (shown, taken))
        # An item that is listed on its own rate says nothing of the level of either kind.
        tells, told = ((each["flags"] & (UNTARGETED | TRIAL)) != UNTARGETED for each in (shown, taken))
        appeal = np.exp(log_relevance(shown["relevance"]))
        weights = np.where(is_untargeted, appeal, record_of(records[shown["item"]], self.takes_per_expected))
        np.add.at(
            self.showings.ravel(), cells_of(*_bands(shown)), tells * weights * usual_attention(shown["place"])
        )
        np.add.at(self.takes.ravel(), cells_of(*_bands(taken)), told)
        self._refit()
        expected = self.rate.expected(*_bands(shown))
        np.add.at(records, (shown["item"], np.where(is_untargeted, UNTARGETED_ATTENTION, EXPECTED)), expected)
        np.add.at(records, (taken["item"], np.where(was_untargeted, UNTARGETED_TAKES, TAKES)), 1)
        self.totals[:2] += expected[~is_untargeted].sum(), np.count_nonzero(~was_untargeted)
        self._forget(records)

    def _refit(self) -> None:
        sums = np.array([self.showings.sum(), self.takes.sum()])
        if np.any(sums > (1 + _GROWTH_TO_REFIT) * self.totals[2:]):
            self.rate, self.totals[2:] = TakeRate.fit(self.showings, self.takes, self.rate), sums

    def _forget(self, records: Floats) -> None:
        levels = self.takes_per_expected, self.rate.trial_level
        for level, pair in zip(
            levels, ([EXPECTED, TAKES], [UNTARGETED_ATTENTION, UNTARGETED_TAKES]), strict=True
        ):
            evidence = np.maximum(level * records[:, pair[0]], records[:, pair[1]])
            records[:, pair] /= np.maximum(evidence / _ITEM_MEMORY, 1)[:, None]
        if (excess := self.totals[3] / _PLACEMENT_MEMORY) > 1:
            for counts in self.showings, self.takes, self.totals:
                counts /= excess


def record_of(records: Floats, takes_per_expected: float) -> Floats:
    """Takes over expected takes, drawn towards 1 while there are few of either."""
    ratio: Floats = (records[:, TAKES] + RECORD_PRIOR) / (
        takes_per_expected * records[:, EXPECTED] + RECORD_PRIOR
    )
    return ratio


def _bands(outcomes: NDArray[Any]) -> tuple[Integers, Integers, Integers]:
    relevance = np.where(outcomes["flags"] & UNTARGETED, TRIAL_BAND, outcomes["relevance"])
    return outcomes["place"], relevance, outcomes["exposure"]
