"""Held-out questions that mimic the real one: given what this user has done so far, what will they do next?

Where the log has real dates, the latest actions are held out and replayed in order. Where it has none, a
random part of each user's items is held out.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..codes import SECOND, UNDATED
from ..data.actions import Actions, arrival_batches
from ..data.hashing import hashed_uniform
from ..data.influence import bounded_weights, is_passer_by, most_counted
from ..data.user_properties import UserProperties

_HELD_OUT_SHARE = 0.12  # more gives more questions, and a past that is less like the whole log
_MOST_HELD_OUT = 400_000  # actions, which is already far more than are asked about
_LEAST_DATED_SHARE = 0.05  # a log with no more dated actions than this counts as having no dates
_MOST_OF_THE_DATED = 0.3  # are held out, so that the signals of order have the rest to learn from
# Dates are real if at least this share of the users with several actions made them at different times.
_LEAST_ORDERED_SHARE = 0.1
# Nor are they real if all came within this time, in batches stamped on arrival and larger than a basket.
_SHORTEST_HISTORY = 3600 * SECOND
_LARGEST_BASKET = 50
_HORIZON = 5  # the next actions that are all wanted: a longer one favours taste over order
_PATIENCE = 0.5  # what each of those counts, as a share of the one before
_MOST_PASSERS_BY = 0.5  # questions of users with one action, who may be a crawler, for each of the others'
_LEAST_PER_USER = 10  # the cap on one user's questions is never lower


class Question(NamedTuple):
    user: int
    time: int
    known: Integers | slice  # rows of the log, oldest first
    answers: Integers  # the rows that came next
    nearness: Floats  # 1 for the very next, and less for each later moment


def has_real_dates(log: Actions) -> bool:
    dated = log.with_times_only()
    if len(dated) <= _LEAST_DATED_SHARE * len(log):
        return False
    first, last = np.quantile(dated.times, (0.02, 0.98))
    if last - first < _SHORTEST_HISTORY and np.median(arrival_batches(dated.times)) > _LARGEST_BASKET:
        return False
    starts, ends = dated.user_starts[:-1], dated.user_starts[1:]
    several = ends - starts > 1
    ordered = dated.times[starts[several]] < dated.times[ends[several] - 1]
    return bool(np.count_nonzero(ordered) > _LEAST_ORDERED_SHARE * len(ordered))


@dataclass(frozen=True)
class LogSplit:
    log: Actions
    is_held_out: Mask
    by: Literal["time", "random"]
    user_properties: UserProperties | None = None  # of those who ask

    @classmethod
    def of(cls, log: Actions, seed: int, share: float = _HELD_OUT_SHARE) -> Self:
        share = min(share, _MOST_HELD_OUT / len(log))
        if not has_real_dates(log):
            # Item before user: a draw of its own, apart from the one that holds ratings out.
            return cls(log.without_times(), hashed_uniform(seed, log.items, log.users) < share, "random")
        # A crawler that came last must not be all that is held out. Those without cookies count as one.
        weights = bounded_weights(np.where(is_passer_by(log), log.shape[0], log.users))
        is_dated = log.times != UNDATED
        times, places = np.unique(log.times[is_dated], return_inverse=True)
        from_each_on = np.cumsum(np.bincount(places, weights[is_dated])[::-1])[::-1]
        wanted = min(share * weights.sum(), _MOST_OF_THE_DATED * from_each_on[0])
        cut = times[1 + np.argmin(np.abs(np.log(from_each_on[1:] / wanted)))]
        return cls(log, log.times >= cut, "time")

    def questions(self, most: int, seed: int) -> list[Question]:
        """At most that many, in order of time."""
        log, rng = self.log, np.random.default_rng(seed)
        is_first = np.append(True, log.users[1:] != log.users[:-1])
        if self.by == "random":
            users = np.unique(log.users[self.is_held_out])
            return [self._at_random(user) for user in rng.permutation(users)[:most].tolist()]
        is_moment = is_first | np.append(True, log.times[1:] != log.times[:-1])
        rows = rng.permutation(np.flatnonzero(is_moment & self.is_held_out))
        if not len(rows):
            return []
        # A few very active users must not ask most of the questions.
        rows = rows[np.argsort(log.users[rows], kind="stable")]
        users = log.users[rows]
        turn = np.arange(len(rows)) - np.searchsorted(users, users)
        counts = np.bincount(users)
        fair_share = min(2 * most // int(np.count_nonzero(counts)), most_counted(counts))
        rows = rows[turn < max(_LEAST_PER_USER, fair_share)]
        rows = rng.permutation(rows)
        is_passing = is_passer_by(log)[rows]
        room = max(_MOST_PASSERS_BY * int(np.count_nonzero(~is_passing)), _LEAST_PER_USER)
        rows = rows[~is_passing | (np.cumsum(is_passing) <= room)][:most]
        return self._before(rows[np.lexsort((rows, log.times[rows]))])

    def _at_random(self, user: int) -> Question:
        rows = np.arange(*self.log.user_starts[user : user + 2])
        held = self.is_held_out[rows]
        return Question(user, UNDATED, rows[~held], rows[held], np.ones(np.count_nonzero(held)))

    def _before(self, rows: Integers) -> list[Question]:
        log, places = self.log, self.log.places
        users = log.users[rows]
        lasts = np.minimum(rows + _HORIZON, log.user_starts[users + 1]) - 1
        ends = np.searchsorted(places, places[lasts], side="right")
        questions = []
        columns = users, log.times[rows], log.user_starts[users], rows, ends
        for user, time, start, row, end in zip(*(column.tolist() for column in columns), strict=True):
            nearness = _PATIENCE ** places[row:end].searchsorted(places[row:end])
            questions.append(Question(user, time, slice(start, row), np.arange(row, end), nearness))
        return questions
