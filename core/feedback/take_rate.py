"""The chance that a shown item is taken, as a placement's own lists tell it.

    chance = level × attention(place) × relevance^power × exp(−fatigue × exposure) × the item's record

This is the position-based click model, with impression discounting (Lee et al., KDD 2014). `relevance` is the
item's score against those of the other candidates, and `exposure` says how surely the user has already seen
it without taking it. Good items sit at the top, so raw rates by place would overstate attention. Here all the
terms are fitted together, by a Poisson regression on a small table of counts.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.lists.bands import BANDS_PER_OCTAVE, EXPOSURE_BANDS, EXPOSURE_STEP, RELEVANCE_BANDS, USUAL_BAND

# Where each band of places begins. Attention changes fastest at the top.
_PLACE_BANDS = np.array([0, 1, 2, 3, 4, 6, 8, 12, 20, 50])
PLACES = 1000
"""Later places get the attention of the last of these."""

TRIAL_BAND = RELEVANCE_BANDS
"""In the table of counts, all trials share this band, and are weighted by their appeal."""
CELLS = len(_PLACE_BANDS), RELEVANCE_BANDS + 1, EXPOSURE_BANDS

# Before there is data, attention is the discount of nDCG.
_USUAL_ATTENTION = 1 / np.log2(np.arange(PLACES) + 2)
_BAND_OF_PLACE = np.searchsorted(_PLACE_BANDS, np.arange(PLACES), side="right") - 1

# The parameters, in order: log level, log level of trials, power, fatigue, and a step in log
# attention into each band of places but the first. These are their prior means and spreads.
_STEPS = len(_PLACE_BANDS) - 1
_PRIOR = np.array([np.log(0.05), np.log(0.02), 0.6, 0.9, *np.zeros(_STEPS)])
_PRIOR_SPREAD = np.array([2.0, 2.0, 0.15, 0.3, *np.full(_STEPS, 0.2)])
# A score never counts for nothing, however noisy it is.
_POWER_RANGE = 0.3, 1.5
# Ignored items always give way, also where people come round to them in the end.
_FATIGUE_RANGE = 0.25, 3.0
# How surely an item in the best place was looked at. `fatigue` makes up for a page where that is less so.
_FIRST_PLACE_IS_SEEN = 0.9
# From the last fit, it takes two or three.
_NEWTON_STEPS = 25


@dataclass(frozen=True)
class TakeRate:
    parameters: Floats = field(default_factory=_PRIOR.copy)

    @classmethod
    def fit(cls, showings: Floats, takes: Floats, start: "TakeRate") -> Self:
        """Both have the shape `CELLS`. A showing is weighted by `usual_attention` and its item's record."""
        cells = np.nonzero(showings)
        design, offered, taken = _design(*cells), showings[cells], takes[cells]
        parameters, precision = start.parameters.copy(), _PRIOR_SPREAD**-2
        for _ in range(_NEWTON_STEPS):
            expected = offered * np.exp(design @ parameters)
            gradient = (taken - expected) @ design - precision * (parameters - _PRIOR)
            step = np.linalg.solve((design.T * expected) @ design + np.diag(precision), gradient)
            # A whole step of Newton's overshoots where far more was taken than expected.
            parameters += step / max(longest := np.abs(step).max(), 1)
            if longest < 1e-3:
                break
        return cls(parameters)

    @cached_property
    def level(self) -> float:
        return float(np.exp(self.parameters[0]))

    @cached_property
    def trial_level(self) -> float:
        """The chance of a trial in first place, if its appeal is 1."""
        return float(np.exp(self.parameters[1]))

    @cached_property
    def power(self) -> float:
        return float(np.clip(self.parameters[2], *_POWER_RANGE))

    @cached_property
    def fatigue(self) -> float:
        return float(np.clip(self.parameters[3], *_FATIGUE_RANGE))

    @cached_property
    def attention(self) -> Floats:
        """For each of `PLACES` places, as a share of the first's."""
        attention: Floats = (
            _USUAL_ATTENTION * np.exp(np.append(0, self.parameters[4:].cumsum()))[_BAND_OF_PLACE]
        )
        return attention

    @cached_property
    def exposure(self) -> Floats:
        """What being passed over adds, by place: -log of the chance that the item was not looked at."""
        exposure: Floats = -np.log(1 - _FIRST_PLACE_IS_SEEN * self.attention / self.attention.max())
        return exposure

    def expected(self, places: Integers, relevance: Integers, exposure: Integers) -> Floats:
        """The takes to expect of showings in these bands, as multiples of the level that applies to each."""
        logs = self.power * log_relevance(relevance) - self.fatigue * EXPOSURE_STEP * exposure
        expected: Floats = self.attention.take(places, mode="clip") * np.exp(logs)
        return expected


def usual_attention(places: Integers) -> Floats:
    return _USUAL_ATTENTION.take(places, mode="clip")


def cells_of(places: Integers, relevance: Integers, exposure: Integers) -> Integers:
    """Indices into a flat table of the shape `CELLS`."""
    return np.ravel_multi_index((_BAND_OF_PLACE.take(places, mode="clip"), relevance, exposure), CELLS)


def log_relevance(bands: Integers) -> Floats:
    octaves = (bands.astype(np.float64) - USUAL_BAND) / BANDS_PER_OCTAVE
    return np.where(bands == TRIAL_BAND, 0, np.log(2) * octaves)


def _design(places: Integers, relevance: Integers, exposure: Integers) -> Floats:
    is_trial = relevance == TRIAL_BAND
    steps = places[:, None] > np.arange(_STEPS)
    columns = ~is_trial, is_trial, log_relevance(relevance), -EXPOSURE_STEP * exposure
    return np.column_stack((*columns, steps))
