"""Live counts of what people take up, which fade at three speeds.

The clock is the stream of actions itself, and not the time of day: an action's age is the number of actions
with a later time. So an imported history behaves as it did at its end, a stray date is one action among many,
and a backfill of old dates adds next to nothing. A user has one vote for an item, and a burst of their
actions soon stops counting, so nobody moves the trend alone. So does a run of strangers who each open another
item, which is how a crawler without cookies looks.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...codes import UNDATED
from ...data.actions import Actions, no_later_than_now
from ...data.hashing import hashed_uniform
from ...kernels.lists.neighbours import distinct_items
from ...kernels.lists.trend import (
    allowed_leaders,
    cast_votes,
    faded_shares,
    highest_levels,
    promote,
    weigh_votes,
)
from ..scratch import zeroed_array
from .vote_log import MOST_VOTES, VoteLog, Votes

SHORT, MEDIUM, LONG = range(3)
# The half-lives, as shares of the dated actions at the fit. A shorter one is quicker and noisier.
_SHARES = np.array([0.001, 0.008, 0.06])
_LEAST = np.array([50.0, 200.0, 1000.0])  # the same in actions, for a short log
_REMEMBERED = 4  # longest half-lives, which is as far back as a fit counts a long log
_ALWAYS_COUNTED = 1_000_000  # of the latest actions, however short the half-lives
_REVOCABLE = 4  # middle half-lives, which is how far back a model keeps the single votes
_CHECKPOINTS = 2048  # times that are kept, to tell how old a late action is
_CHECKPOINTS_PER_HALF_LIFE = 4  # of the shortest: more tell that age more finely, and reach less far back
_PAIR_SLOTS = 1 << 18  # recent (user, item) pairs. A repeat of one that was evicted counts as a new vote.
_USER_SLOTS = 1 << 16  # recent users. The burst of one who was evicted starts afresh.
_LEADERS = 512  # kept in order for each speed. A filter that allows too few of them costs a scan.
_DRAW_BITS = 36  # of a sort key break ties, and the rest number the moments


@dataclass(frozen=True)
class TrendState:
    """The counts at a fit, from which each server goes on. `kernels.lists.trend` explains the arrays."""

    half_lives: Floats = field(default_factory=_LEAST.copy)
    levels: Floats = field(default_factory=lambda: np.zeros((0, len(_LEAST))))
    clocks: Floats = field(default_factory=lambda: np.zeros(len(_LEAST) + 1))
    checkpoints: Integers = field(default_factory=lambda: np.full(_CHECKPOINTS, UNDATED))
    votes: Votes = field(default_factory=Votes)  # the latest, whose voters are rows of the model

    @classmethod
    def fit(cls, log: Actions) -> Self:
        dated = np.flatnonzero(log.times != UNDATED)
        if not len(dated):
            return cls()
        trend = Trend(cls(np.maximum(_SHARES * len(dated), _LEAST)), log.shape[1])
        if (earlier := len(dated) - max(int(_REMEMBERED * trend.half_lives[LONG]), _ALWAYS_COUNTED)) > 0:
            times = log.times[dated]
            dated = dated[times >= np.partition(times, earlier)[earlier]]
        rows = in_order_of_time(log, dated)
        for some in np.split(rows, range(MOST_VOTES, len(rows), MOST_VOTES)):
            trend.count(log.users[some], log.items[some], no_later_than_now(log.times[some]))
        votes = trend.log.votes[-min(int(_REVOCABLE * trend.half_lives[MEDIUM]), MOST_VOTES) :].with_room(0)
        votes.weights[:, -1] = 0  # A server's `totals` begin after the fit.
        return cls(trend.half_lives, trend.levels, trend.clocks, trend.checkpoints, votes)


def in_order_of_time(log: Actions, rows: Integers) -> Integers:
    """Actions at one time go in a random order, so that no user's or item's number favours it."""
    rows = rows[np.argsort(log.times[rows])]
    times = log.times[rows]
    moments = np.cumsum(np.diff(times, prepend=times[:1]) > 0)
    draws = (hashed_uniform(0, log.users[rows], log.items[rows]) * 2**_DRAW_BITS).astype(np.int64)
    # Two plain sorts take a fraction of the time of a `lexsort`.
    return rows[np.argsort(moments << _DRAW_BITS | draws)]


class Trend:
    """One thread at a time may count, while any number read."""

    def __init__(self, state: TrendState, items: int) -> None:
        self.half_lives, self.levels = state.half_lives.copy(), state.levels.copy()
        self.clocks, self.checkpoints = state.clocks.copy(), state.checkpoints.copy()
        self.totals = np.zeros(len(self.levels))
        """The users who have taken up each item since the fit."""
        self.grow(items)
        self._pairs = np.full(_PAIR_SLOTS, -1), np.zeros(_PAIR_SLOTS)
        self._actors = np.full(_USER_SLOTS, -1), np.zeros((_USER_SLOTS, 2))
        self._crawl = np.zeros(1)
        # The fit numbered its users in its own way, so they are told apart by their sign.
        self.log = VoteLog(replace(state.votes, voters=~state.votes.voters))
        self._leaders = self._find_leaders()

    @property
    def has_actions(self) -> bool:
        return bool(self.clocks[-1] > 0)

    @property
    def now(self) -> int:
        """The time that the data has reached. It passes over as many checkpoints as one user could set."""
        return int(self.checkpoints[-4])

    def grow(self, items: int) -> None:
        if (more := items - len(self.levels)) > 0:
            more += len(self.levels) // 8
            self.totals = np.pad(self.totals, (0, more))
            self.levels = np.pad(self.levels, ((0, more), (0, 0)), constant_values=-np.inf)

    def count(self, users: Integers, items: Integers, times: Integers) -> None:
        """The outcome depends on the order of the actions, but not on how they are cut into calls."""
        votes = self.log.extend(len(users))
        votes.voters[:], votes.items[:] = users, items
        weigh_votes(
            votes.voters, votes.items, times.astype(np.int64),
            self.half_lives, self.half_lives[SHORT] / _CHECKPOINTS_PER_HALF_LIFE,
            self.clocks, self.checkpoints, *self._pairs, *self._actors, self._crawl, votes.weights,
        )  # fmt: skip
        self._cast(votes)
        self._leaders = self._promoted(self._leaders, votes.items)

    def forget(self, users: Integers, rows: Integers) -> None:
        """Take back the latest votes of some users, as `count` knew them and as `rows` of the model."""
        is_theirs = np.isin(self.log.votes.voters, np.append(users, ~rows))
        if not is_theirs.any():
            return
        # All that came after their first is undone and cast again, since their votes also aged the others.
        first = int(is_theirs.argmax())
        votes = self.log.votes[first:]
        items, firsts = np.unique(votes.items, return_index=True)
        self.levels[items], self.clocks[:-1] = votes.before[firsts, 0], votes.before[0, 1]
        np.subtract.at(self.totals, votes.items, votes.weights[:, -1])
        votes.weights[is_theirs[first:]] = 0
        self._cast(votes)
        self._leaders = self._find_leaders()

    def shares(self, items: Integers) -> Floats:
        """Each item's faded count, as a share of all that a long stream has, with a row for each speed."""
        return faded_shares(self.levels, self.clocks, self.half_lives, items.astype(np.int32, copy=False))

    def leaders(self, allowed: Mask, quotas: Integers, width: int = 1) -> Integers:
        """For each speed, its quota of the allowed items with the highest counts, times `width`."""
        found, is_enough = allowed_leaders(self._leaders, allowed, quotas, width)
        return found if is_enough else highest_levels(self.levels, np.flatnonzero(allowed), quotas, width)

    def _cast(self, votes: Votes) -> None:
        cast_votes(
            votes.items, votes.weights, self.half_lives, self.levels, self.totals, self.clocks, votes.before
        )

    def _find_leaders(self) -> Integers:
        """The highest items are kept in order, so that a request finds them without a scan."""
        none = np.full((len(_LEAST), _LEADERS), -1, np.int32)
        counted = np.flatnonzero(self.levels[:, LONG] > -np.inf).astype(np.int32)
        return self._promoted(none, counted) if len(counted) else none

    def _promoted(self, leaders: Integers, risen: Integers) -> Integers:
        scratch = zeroed_array("scratch", len(self.levels))
        return promote(leaders, self.levels, distinct_items(risen, scratch), scratch)
