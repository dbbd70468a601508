"""How a rating at one moment differs from the rating apart from time.

    rating at a moment = rating apart from time + weights · features

The features are averages of what the factors left unexplained near that moment, so that all are zero far
from any rating. docs/model.md has the reasons.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.recency import ITEM_REACHES, ONES, RATINGS, RESIDUALS, SQUARES, VIEWS
from .intervals import Intervals, thinness
from .profiles import Profiles
from .timelines import ItemTimelines, UserTimelines

# The rows of `Context.features`, in the groups that a fit keeps or drops as one.
MOOD = slice(0, 2 * VIEWS)
ITEM_DRIFT = slice(MOOD.stop, MOOD.stop + len(ITEM_REACHES))
RECEPTION = slice(ITEM_DRIFT.stop, ITEM_DRIFT.stop + 3)
FEATURES = RECEPTION.stop
# The rows of `Context.traits`, which follow those of `intervals.traits`.
TIME_TRAITS = 2

# In ratings at the prediction. The first few since the fit say little of an item.
_RECEPTION_SHRINKAGE = 8.0
# In standard units. It bounds what a flood of ratings can do to others before a refit has judged them.
_LARGEST_RECEPTION = 1.0
# The views, in `USER_REACHES`, of a sitting and of the last few days.
_SITTING = 2
_DAYS = 3


class Reception(NamedTuple):
    """The ratings that each item has had since the fit."""

    counts: Floats
    surprises: Floats  # the sum of how far they lie above the mean plus its bias, in standard units


class Context(NamedTuple):
    """What is known around the moments of some pairs. One user and one moment may stand for all."""

    users: Profiles
    items: Profiles
    levels: Floats  # the ratings apart from time, in standard units
    user_averages: Floats  # of `average_near`, for each user
    item_averages: Floats
    reception: Reception | None = None

    def features(self, item_shrinkage: float) -> Floats:
        """A row for each feature and a column for each pair."""
        table, averages = np.zeros((FEATURES, len(self.levels))), self.user_averages.transpose(1, 2, 0)
        table[:VIEWS] = averages[RESIDUALS]
        # People anchor on the ratings that they have just given, whatever those were of.
        table[VIEWS : MOOD.stop] = averages[RATINGS] - averages[ONES] * self.levels
        table[ITEM_DRIFT] = self.item_averages
        if self.reception is not None:
            counts, surprises = self.reception
            as_news = surprises / (counts + _RECEPTION_SHRINKAGE)
            as_bias = surprises / (counts + self.items.count + item_shrinkage)
            # Those who have rated little are the most like the crowd that is rating now.
            rows = as_news, as_bias, as_news * thinness(self.users)
            table[RECEPTION] = np.minimum(np.maximum(rows, -_LARGEST_RECEPTION), _LARGEST_RECEPTION)
        return table

    def traits(self, usual_variance: float) -> Floats:
        """For the intervals: how much of this sitting is known, and how erratic the user has been of late."""
        averages, variance = self.user_averages, usual_variance * self.users.noise
        lately = averages[:, SQUARES, _DAYS] / variance + 1 - averages[:, ONES, _DAYS]
        return np.array((averages[:, ONES, _SITTING], np.log(lately)))


@dataclass(frozen=True)
class TimeModel:
    """The default is that of undated ratings, and changes nothing."""

    weights: Floats = field(default_factory=lambda: np.zeros(0))  # none where time did not help
    users: UserTimelines = field(default_factory=UserTimelines)
    items: ItemTimelines = field(default_factory=ItemTimelines)
    item_totals: Floats = field(default_factory=lambda: np.zeros(0))  # the sum of each one's fitted ratings
    # A moment from this one on lies ahead of the fitted ratings, which is harder than among them.
    present: int = 0
    among: Intervals = field(default_factory=Intervals)
    ahead: Intervals = field(default_factory=Intervals)

    @property
    def is_dated(self) -> bool:
        """Whether its own intervals were calibrated, which they are even if time moves no rating."""
        return len(self.ahead.weights) == len(Intervals().weights) + TIME_TRAITS

    @property
    def moves_ratings(self) -> bool:
        return len(self.weights) > 0

    def is_consistent(self, item_count: int) -> bool:
        return (
            self.weights.shape in ((0,), (FEATURES,))
            and self.item_totals.shape == (item_count if self.moves_ratings else 0,)
            and (self.moves_ratings or not len(self.users.times) + len(self.items.times))
            and self.among.weights.shape == self.ahead.weights.shape
            and self.users.is_consistent()
            and self.items.is_consistent()
        )


def mood_parts(weights: Floats, shares: Floats, timeline: UserTimelines, level: float) -> Floats:
    """What each rating of one user adds to a prediction at that level, given its `shares_near`."""
    through_residual, through_rating = weights[MOOD].reshape(2, VIEWS) @ shares
    parts: Floats = through_residual * timeline.residuals + through_rating * (timeline.ratings - level)
    return parts


def present_among(times: Integers) -> int:
    """The end of a log, which a few stray dates cannot move."""
    return int(np.quantile(times, 0.995, method="higher"))
