"""The hour and the weekday: what everyone chooses at this time, and what this user does.

Each is a lift, the log of how much likelier the item is now than at any time. A cycle counts only if the log
shows that it predicts, so without a rhythm the signal is empty and a list does not depend on the clock.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ...codes import FIRST_TYPE, MINUTE, RATING, UNDATED
from ...data.actions import Actions
from ..live.state import Live
from ..query import Query
from .base import NO_ITEMS, Candidates, Label, Scorer, Signal
from .fit_input import FitInput, Stage
from .head import Head
from .low_rank import LowRank

_HOUR = 60 * MINUTE
_DAY = 24 * _HOUR
_STEP = 30 * MINUTE  # a list's time is rounded to this, so that its pages do not shift as they are read
_MOST_ITEMS = 16_384  # the most chosen. The rest have too few actions to split by the hour.
_MOST_TESTED = 80_000  # actions, which bounds what a log without a rhythm pays to find that out
_TESTED_SHARE = 0.3  # the latest, so that a burst of interest in an item is not taken for its hour
_SHRINKAGES = (3.0, 12.0, 50.0)  # people at the usual times, added to each item's; the best is used
_CLEAR_LEAD = 4.0  # in standard errors, over users
_LEAST_GAIN = 0.015  # in log-likelihood for each action: less would not change a list
_LEAST_CORRELATION = 0.03  # between how near two of a user's actions are in the cycle and in taste
_HALF_LIFE = 90 * _DAY  # of a habit
_OWN_SHRINKAGE = 1.0  # actions at everyone's times, added to the user's own with an item
_QUOTA = 30  # proposals, of the items that this hour favours most
_MOST_PROPOSED = 2000  # of those are kept in order for each hour


class _Cycle(NamedTuple):
    slots: int
    slot_length: int
    blur: float  # in slots: how far from an action's time it still speaks

    def slot_of(self, times: Integers | int) -> Integers:
        return np.asarray(times // self.slot_length % self.slots)

    def nearness(self, gaps: Integers) -> Floats:
        """A bell around each whole number of cycles, with a mean of 1."""
        apart = abs((gaps / self.slot_length + self.slots / 2) % self.slots - self.slots / 2) / self.blur
        bell: Floats = np.exp(-0.5 * apart**2) * (self.slots / self.blur / np.sqrt(2 * np.pi))
        return bell


_CYCLES = _Cycle(24, _HOUR, 1.3), _Cycle(7, _DAY, 0.45)


@dataclass(frozen=True)
class Rhythm(Signal):
    label: ClassVar = Label(
        "Time of day", "How well it fits the hour and the weekday, for all and for the user."
    )
    features: ClassVar = ("lift", "hour", "own_hour", "hour_taste", "weekday", "own_weekday", "weekday_taste")
    stored: ClassVar = {
        3: {"rhythm.items": "head.items"}
        | {f"rhythm.{name}": name for name in ("hours", "weekdays", "has_habits")}
    }
    stage: ClassVar = Stage.PAIRS

    head: Head = field(default_factory=Head)
    # A row for each slot and a column for each item of the head, or nothing if the cycle does not matter.
    hours: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    weekdays: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    has_habits: Mask = field(default_factory=lambda: np.zeros(len(_CYCLES), np.bool_))  # for each cycle

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        if not len(log := data.timed_log):
            return cls()
        head, directions = Head.of(data.pairs.counts[1], _MOST_ITEMS), data.shared(LowRank.fit).directions
        rng = np.random.default_rng(data.seed)
        sample = np.flatnonzero(rng.random(len(log)) < _MOST_TESTED / len(log))
        hours, weekdays = (_everyones_lifts(log, sample, head, cycle) for cycle in _CYCLES)
        has_habits = np.array(_has_habits(log, sample, directions, rng))
        return cls(head if hours.size or weekdays.size else Head(), hours, weekdays, has_habits)

    def checks(self, item_count: int) -> Iterator[bool]:
        yield self.head.is_sound(item_count) and self.has_habits.shape == (len(_CYCLES),)
        for cycle, lifts in zip(_CYCLES, (self.hours, self.weekdays), strict=True):
            yield lifts.shape in ((0, 0), (cycle.slots, len(self.head.items)))

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        if not self._matters or query.at == UNDATED:
            return None
        at = time.time_ns() // 1000 if query.at is None else query.at
        return _Moment(self, query, live, at - at % _STEP + _STEP // 2)

    @cached_property
    def _matters(self) -> bool:
        return bool(len(self.head.items) or self.has_habits.any())

    @cached_property
    def favourites(self) -> Integers:
        """For each hour, the items that are chosen most then, if counts fall as one over the rank."""
        scores = self.hours - np.log(1 + np.arange(self.hours.shape[1]))
        return self.head.items[np.argsort(-scores, axis=1, kind="stable")[:, :_MOST_PROPOSED]]


@dataclass(frozen=True)
class _Moment(Scorer):
    signal: Rhythm
    query: Query
    live: Live
    at: int

    def propose(self, allowed: Mask, width: int) -> Integers:
        if not self.signal.hours.size:
            return NO_ITEMS
        items = self.signal.favourites[_CYCLES[0].slot_of(self.at)]
        return items[allowed[items]][: _QUOTA * width]

    def score(self, candidates: Candidates, table: Floats) -> None:
        signal = self.signal
        columns, places = signal.head.find(candidates.items)
        parts = _CYCLES, (signal.hours, signal.weekdays), signal.has_habits, (table[1:4], table[4:])
        for cycle, lifts, has_habits, rows in zip(*parts, strict=True):
            if lifts.size:
                rows[0, columns] = lifts[cycle.slot_of(self.at), places]
            if has_habits and len(self._own[0]):
                self._score_habits(cycle, candidates, rows)
            table[0] += rows[0] + rows[1]

    def _score_habits(self, cycle: _Cycle, candidates: Candidates, rows: Floats) -> None:
        """How much the user's own times with an item add to everyone's lift, and their taste at this time."""
        (items, times, weights), directions = self._own, self.live.directions
        nearness = cycle.nearness(self.at - times)
        nearness *= (weights.sum() + _OWN_SHRINKAGE) / (weights @ nearness + _OWN_SHRINKAGE)
        slots, size = candidates.slots[items], len(candidates.items) + 1
        now, ever = (np.bincount(slots, each, size)[1:] for each in (weights * nearness, weights))
        rows[1] = np.log((now * np.exp(-rows[0]) + _OWN_SHRINKAGE) / (ever + _OWN_SHRINKAGE))
        if known := len(directions):
            shares = weights * (nearness - 1) * (items < known) / (weights.sum() + _OWN_SHRINKAGE)
            taste = np.einsum(
                "i,ij->j", shares.astype(np.float32), directions.take(items, axis=0, mode="clip")
            )
            theirs = directions.take(candidates.items, axis=0, mode="clip")
            rows[2] = np.einsum("ij,j->i", theirs, taste) * (candidates.items < known)

    @cached_property
    def _own(self) -> tuple[Integers, Integers, Floats]:
        """The user's dated signs of interest, each with a weight that fades."""
        items, kinds, values, times = self.query.user.history
        is_liked = (kinds >= FIRST_TYPE) | ((kinds == RATING) & (values >= self.live.liking.poor_rating))
        rows = np.flatnonzero(is_liked & (items >= 0) & (times != UNDATED))
        items, times = self.live.leaders_of(items[rows]), times[rows]
        return items, times, 0.5 ** ((times[-1:] - times) / _HALF_LIFE)


def _everyones_lifts(log: Actions, sample: Integers, head: Head, cycle: _Cycle) -> Floats:
    """Empty unless the lifts of the earlier actions predict when the later ones come."""
    found, places = head.find(log.items[sample])
    sample = sample[found]
    slots, votes = cycle.slot_of(log.times[sample]), log.votes[sample]
    is_late = (
        log.times[sample] >= np.quantile(log.times[sample], 1 - _TESTED_SHARE) if len(sample) else found > 0
    )
    early = _counts(cycle, slots[~is_late], places[~is_late], votes[~is_late], len(head.items))
    slots, places, votes, users = slots[is_late], places[is_late], votes[is_late], log.users[sample[is_late]]
    late = np.bincount(places, votes, len(head.items))

    def gains(shrinkage: float) -> Floats:
        """For each user. The late items' lifts must average 1 in each slot, or busy slots would gain."""
        lifts = _lifts(early, shrinkage)
        usual = np.einsum("ij,j->i", lifts, late) / late.sum()
        return np.bincount(users, votes * np.log(lifts[slots, places] / usual[slots])).astype(np.float64)

    nothing = np.zeros((0, 0), np.float32)
    if not early.any():
        return nothing
    shrinkage, gain = max(((each, gains(each)) for each in _SHRINKAGES), key=lambda pair: pair[1].sum())
    if gain.sum() <= max(_LEAST_GAIN * votes.sum(), _CLEAR_LEAD * np.sqrt(np.sum(gain**2))):
        return nothing
    rows, places = head.find(log.items)
    counts = _counts(cycle, cycle.slot_of(log.times[rows]), places, log.votes[rows], len(head.items))
    return np.log(_lifts(counts, shrinkage)).astype(np.float32)


def _counts(cycle: _Cycle, slots: Integers, places: Integers, votes: Floats, size: int) -> Floats:
    """By slot and item, with each action spread over the slots near its own."""
    counts = np.bincount(slots * size + places, votes, cycle.slots * size).reshape(cycle.slots, size)
    starts = np.arange(cycle.slots) * cycle.slot_length
    blurred: Floats = cycle.nearness(starts[:, None] - starts) / cycle.slots @ counts
    return blurred


def _lifts(counts: Floats, shrinkage: float) -> Floats:
    """Counts over those that each item would have if it were chosen at the usual times."""
    usual = (counts.sum(axis=1, keepdims=True) + 1) / (counts.sum() + len(counts))
    lifts: Floats = (counts / usual + shrinkage) / (counts.sum(axis=0) + shrinkage)
    return lifts


def _has_habits(log: Actions, sample: Integers, directions: Floats, rng: np.random.Generator) -> list[bool]:
    """For each cycle, whether a user's actions are more alike when they come at the same point of it."""
    users, starts = log.users[sample], log.user_starts
    others = rng.integers(starts[users], starts[users + 1])
    gaps = log.times[sample] - log.times[others]
    is_apart = abs(gaps) > _DAY / 2
    users, gaps, one, other = users[is_apart], gaps[is_apart], sample[is_apart], others[is_apart]
    likeness = np.einsum("ij,ij->i", directions[log.items[one]], directions[log.items[other]])

    def is_habit(cycle: _Cycle) -> bool:
        # Actions of one visit, or of neighbouring days, are alike without any habit.
        far = abs(gaps) > cycle.slots * cycle.slot_length / 2
        theirs, sizes = users[far], np.maximum(np.bincount(users[far]), 1)
        near, alike = (
            each - (np.bincount(theirs, each) / sizes)[theirs]
            for each in (cycle.nearness(gaps[far]), likeness[far])
        )
        by_user, scale = np.bincount(theirs, near * alike), np.sqrt(np.sum(near**2) * np.sum(alike**2))
        return bool(
            by_user.sum() > max(_LEAST_CORRELATION * scale, _CLEAR_LEAD * np.sqrt(np.sum(by_user**2)))
        )

    return [is_habit(cycle) for cycle in _CYCLES]
