"""The bands of relevance and exposure under which a shown item is counted. They are a stored format."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Integers
from ..jit import inlined, kernel
from .feedback import value_of

RELEVANCE_BANDS = 24
"""They are half an octave wide. For a trial, the band is that of its appeal."""
USUAL_BAND = 12  # that of a relevance of 1
BANDS_PER_OCTAVE = 2
EXPOSURE_BANDS = 12
"""Nothing is learned from an exposure beyond the last."""
EXPOSURE_STEP = 0.25


@kernel
def fill_entries(
    items: Integers, keys: Integers, candidates: Integers, relevance: Floats,
    trials: Integers, appeal: Floats, exposed: Integers, exposures: Floats,
    flags: tuple[int, int, int], entries: NDArray[Any],
) -> None:  # fmt: skip
    """Fill a zeroed `ENTRY` for each item. `flags` are RATED, TRIAL and UNTARGETED.

    `relevance` and `appeal` are logs. An item that has neither was not chosen for the user's taste.
    """
    rated, trial, untargeted = flags
    for place, item in enumerate(items):
        entry, log = entries[place], value_of(item, trials, appeal, np.nan)
        entry["item"] = keys[item]
        if np.isnan(log):
            log = value_of(item, candidates, relevance, np.nan)
        else:
            entry["flags"] = trial | untargeted
        if np.isnan(log):
            entry["flags"] = untargeted
        else:
            entry["relevance"] = _band_of(log)
        # A user who has taken an item, or passed it over many times, has had their say.
        exposure = value_of(keys[item], exposed, exposures, 0.0)
        if 0 <= exposure < EXPOSURE_STEP * (EXPOSURE_BANDS - 0.5):
            entry["flags"] |= rated
            entry["exposure"] = np.rint(exposure / EXPOSURE_STEP)


@inlined
def _band_of(log: float) -> int:
    return int(min(max(np.rint(USUAL_BAND + BANDS_PER_OCTAVE * log / np.log(2)), 0), RELEVANCE_BANDS - 1))
