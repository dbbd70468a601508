"""Noticing ratings from before and after a change of scale, such as from five stars to ten.

No single value is wild then. But the part of the range that only one scale has is used in only one period.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Mask
from ..codes import RATING
from .actions import Actions

# Of the whole range, at either end. A smaller part would notice a smaller change, and also a new half star.
_END_SHARE = 0.2
# So many ratings would have been at that end in the other period, at the same rate. None is no accident.
_FEWEST_MISSING = 50
# Of the ratings of its period. An end that is used less is a tail.
_LEAST_USE = 0.05
# Who must have used that end, and who must have rated without it. Fewer may just have habits of their own.
_FEWEST_USERS = 20


def about_a_change_of_scale(log: Actions) -> Iterator[str]:
    rated = log.select(log.kinds == RATING)
    if not len(rated):
        return
    values, times = rated.values, rated.times
    low, high = float(values.min()), float(values.max())
    margin = _END_SHARE * (high - low)
    for at_end in (values >= high - margin, values <= low + margin):
        first, last = times[at_end].min(), times[at_end].max()
        for is_later, is_without in ((times >= first, times < first), (times > last, times > last)):
            if _is_missed(rated, at_end, is_without):
                earlier, later = values[~is_later], values[is_later]
                yield (
                    f"The rating scale seems to have changed: about the latest {len(later):,} ratings run "
                    f"{_span(later)}, and the {len(earlier):,} before them {_span(earlier)}. Send the "
                    "ratings of one period again, on the scale of the other."
                )
                return


def _span(values: Floats) -> str:
    """Without the odd rating from the other side of the change, whose moment is not known exactly."""
    low, high = np.quantile(values, (0.01, 0.99), method="nearest")
    return f"from {low:g} to {high:g}"


def _is_missed(rated: Actions, at_end: Mask, is_without: Mask) -> bool:
    without = np.count_nonzero(is_without)
    use = np.count_nonzero(at_end) / (len(rated) - without)
    if use < _LEAST_USE or use * without < _FEWEST_MISSING:
        return False
    return all(len(np.unique(rated.users[some])) >= _FEWEST_USERS for some in (at_end, is_without))
