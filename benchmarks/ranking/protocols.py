"""What is asked of a recommender, and how its lists are scored. No protocol has a refit.

replay     The future arrives row by row, and a list is asked for just before a user acts. New users count.
           It should hold the new items that they like among their next five rows and any at the same time.
repeats    The same, but items that they already had may be listed, and count.
holdout    The future never arrives. Each known user is asked for once, and wants all that they like in it.
new-items  The same, but only the future's items, which have no history, may be listed.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from benchmarks.ranking.logs import Log

PROTOCOLS = REPLAY, REPEATS, HOLDOUT, NEW_ITEMS = "replay", "repeats", "holdout", "new-items"

_ROWS_AHEAD = 5
_MOST_MOMENTS, _MOMENTS_PER_USER = 2500, 10


class Question(NamedTuple):
    now: int  # how many of the log's rows have happened
    user: int
    wanted: np.ndarray


class Score(NamedTuple):
    ndcg: float
    standard_error: float
    recall: float

    def __str__(self) -> str:
        return f"nDCG {self.ndcg:.4f} ± {self.standard_error:.4f}, recall {self.recall:.4f}"


@dataclass(frozen=True)
class Task:
    log: Log
    protocol: str
    k: int
    questions: list[Question]  # in order of time

    @classmethod
    def of(cls, log: Log, protocol: str, k: int, most: int) -> Self:
        """At most `most` questions, which are the same in every run."""
        rng = np.random.default_rng(0)
        if protocol in (REPLAY, REPEATS):
            questions = _sample(_moments(log, protocol == REPEATS, rng), min(most, _MOST_MOMENTS), rng)
        else:
            questions = _sample(list(_held_out(log)), most, rng)
        return cls(log, protocol, k, sorted(questions, key=lambda question: question[:2]))

    def allowed(self, question: Question) -> np.ndarray:
        """Which of the items that are known by then may be listed."""
        log = self.log
        allowed = self._candidates[: log.items_known(question.now)].copy()
        if self.protocol != REPEATS:
            allowed[log.items[log.rows_of(question.user, question.now)]] = False
        return allowed

    def score(self, lists: Iterable[np.ndarray]) -> Score:
        discounts = 1 / np.log2(2 + np.arange(self.k))
        ndcg, recall = np.empty((2, len(self.questions)))
        for number, (listed, (_, _, wanted)) in enumerate(zip(lists, self.questions, strict=True)):
            places = np.flatnonzero(np.isin(listed, wanted))
            ndcg[number] = discounts[places].sum() / discounts[: len(wanted)].sum()
            recall[number] = len(places) / len(wanted)
        return Score(ndcg.mean(), ndcg.std() / np.sqrt(len(ndcg)), recall.mean())

    @cached_property
    def _candidates(self) -> np.ndarray:
        if self.protocol == NEW_ITEMS:
            return np.isin(np.arange(self.log.item_count), self.log.items[self.log.past :])
        return np.ones(self.log.item_count, np.bool_)


def _held_out(log: Log) -> Iterator[Question]:
    future = log.rows[log.is_liked & (log.users < log.shape[0]) & (log.rows.index >= log.past)]
    items = future["item"].to_numpy()
    for user, rows in future.groupby("user").indices.items():
        yield Question(log.past, user, np.unique(items[rows]))


def _moments(log: Log, repeats: bool, rng: np.random.Generator) -> list[Question]:
    """Only a few of each user's, or the busiest would decide the score."""
    users = np.unique(log.users[log.past :]).tolist()
    most = max(_MOMENTS_PER_USER, _MOST_MOMENTS // len(users))
    return [each for user in users for each in _sample(list(_moments_of(log, user, repeats)), most, rng)]


def _moments_of(log: Log, user: int, repeats: bool) -> Iterator[Question]:
    rows = log.rows_of(user)
    future = rows[rows >= log.past]
    times = log.times[future]
    for time, first in zip(*np.unique(times, return_index=True), strict=True):
        now = log.past + int(np.searchsorted(log.times[log.past :], time))
        ahead = future[first : np.searchsorted(times, times[first : first + _ROWS_AHEAD][-1], "right")]
        wanted = np.unique(log.items[ahead[log.is_liked[ahead]]])
        if not repeats:
            wanted = np.setdiff1d(wanted, log.items[log.rows_of(user, now)])
        if len(wanted):
            yield Question(now, user, wanted)


def _sample(questions: list[Question], most: int, rng: np.random.Generator) -> list[Question]:
    return [questions[place] for place in rng.permutation(len(questions))[:most]]
