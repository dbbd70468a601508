"""The usual ways to make a list. Each is fitted on the past, and reads a user's history up to the moment."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.peers import ease_weights, implicit_als
from benchmarks.ranking.logs import Log
from benchmarks.ranking.protocols import HOLDOUT, NEW_ITEMS, REPEATS, REPLAY, Question, Task

Scorer = Callable[[Question], np.ndarray]
"""A score for each of the first items. The others rank below them."""

_HALF_LIVES = (0.001, 0.008, 0.06)  # as shares of the past's span
_EASE_PENALTIES = (100, 500)
_ALS_SETTINGS = ((16, 10, 2), (64, 30, 5), (128, 100, 30))  # factors, penalty, confidence
_TIE_BREAKER = 1e-9


class Setting(NamedTuple):
    description: str
    scorer: Scorer

    def lists(self, task: Task) -> Iterator[np.ndarray]:
        """Popularity breaks ties, so someone with no history gets the popular items."""
        counts = np.bincount(task.log.items[: task.log.past], minlength=task.log.item_count)
        fallback = _TIE_BREAKER * counts / counts.max()
        for question in task.questions:
            allowed = task.allowed(question)
            scores = np.where(allowed, fallback[: len(allowed)], -np.inf)
            own = self.scorer(question)[: len(allowed)]
            scores[: len(own)] += own
            best = np.argpartition(-scores, min(task.k, len(scores) - 1))[: task.k]
            best = best[np.argsort(-scores[best])]
            yield best[allowed[best]]


class Peer(NamedTuple):
    settings: Callable[[Log], Iterator[Setting]]
    protocols: tuple[str, ...]


def popular(log: Log) -> Iterator[Setting]:
    counts = np.bincount(log.items[: log.past])
    yield Setting("counts at the fit", lambda _: counts)


def trending(log: Log) -> Iterator[Setting]:
    """Counts that fade with time, and take in each row as it happens."""
    span = np.ptp(log.times[: log.past])
    for share in _HALF_LIVES:
        yield Setting(f"half-life {share:.1%} of the span", _FadedCounts(log, share * span))


class _FadedCounts:
    def __init__(self, log: Log, half_life: float) -> None:
        self._log, self._half_life = log, half_life
        self._counts, self._counted = np.zeros(log.item_count), 0

    def __call__(self, question: Question) -> np.ndarray:
        log, now = self._log, question.now
        if now < self._counted:
            self._counts[:], self._counted = 0, 0
        ages = (log.times[now - 1] - log.times[max(self._counted - 1, 0) : now]) / self._half_life
        self._counts *= 0.5 ** ages[0]
        news = 0.5 ** ages[bool(self._counted) :]
        self._counts += np.bincount(log.items[self._counted : now], news, log.item_count)
        self._counted = now
        return self._counts


def own_favourites(log: Log) -> Iterator[Setting]:
    """What the user has taken most often."""

    def score(half_life: float, question: Question) -> np.ndarray:
        rows = log.rows_of(question.user, question.now)
        ages = log.times[question.now - 1] - log.times[rows]
        return np.bincount(log.items[rows], 0.5 ** (ages / half_life), log.item_count)

    for share in (0.06, 0.25, 1.0):
        half_life = share * np.ptp(log.times[: log.past])
        yield Setting(f"half-life {share:.0%} of the span", partial(score, half_life))


def ease(log: Log, most_items: int) -> Iterator[Setting]:
    """It inverts a dense item-by-item matrix, so it gets only the most chosen items."""
    chosen = log.totals.sign()
    counts = chosen.getnnz(axis=0)
    head = np.argsort(-counts, kind="stable")[:most_items]
    places = np.full(log.item_count, -1)
    places[head] = np.arange(len(head))
    reach = (
        f"{len(head):,} of {len(counts):,} items, with {counts[head].sum() / counts.sum():.0%} of the pairs"
    )

    def score(weights: np.ndarray, question: Question) -> np.ndarray:
        theirs = np.unique(places[log.items[log.rows_of(question.user, question.now)]])
        scores = np.zeros(len(counts))
        scores[head] = weights[theirs[theirs >= 0]].sum(axis=0)
        return scores

    for penalty, weights in ease_weights(chosen[:, head], _EASE_PENALTIES):
        yield Setting(f"λ {penalty}, on {reach}", partial(score, weights))


def als(log: Log) -> Iterator[Setting]:
    """implicit's. Confidence grows with the log of the amounts, and a user with new rows is folded in."""
    unit = float(np.log1p(log.totals.data).mean())
    for factors, penalty, confidence in _ALS_SETTINGS:
        model = implicit_als(log.totals.log1p() / unit, factors, penalty, confidence)
        model.num_threads = 1  # One row at a time is folded in, and idle threads would only spin.

        def score(question: Question, model=model) -> np.ndarray:
            rows = log.rows_of(question.user, question.now)
            if len(rows) and rows[-1] < log.past:
                return model.item_factors @ model.user_factors[question.user]
            totals = np.bincount(log.items[rows], log.amounts[rows], log.shape[1])[None, : log.shape[1]]
            return model.item_factors @ model.recalculate_user(0, sparse.csr_matrix(np.log1p(totals) / unit))

        yield Setting(f"{factors} factors, λ {penalty}, α {confidence}", score)


def tf_idf(log: Log) -> Iterator[Setting]:
    """The cosine between an item's words and the sum of those of the user's items."""
    documents = [set(re.findall(r"[^\s|]+", " ".join(row).lower())) for row in log.catalogue.to_numpy()]
    frequencies = Counter(word for words in documents for word in words)
    for fewest in (2, 5):
        kept = [word for word, count in sorted(frequencies.items()) if count >= fewest]
        columns = {word: column for column, word in enumerate(kept)}
        cells = np.array(
            [(item, columns[word]) for item, words in enumerate(documents) for word in words & columns.keys()]
        ).T
        weights = np.log(len(documents) / np.array([frequencies[word] for word in kept]))[cells[1]]
        weights /= np.sqrt(np.bincount(cells[0], weights**2))[cells[0]]
        vectors = sparse.csr_array((weights, cells), (log.item_count, len(kept)))

        def score(question: Question, vectors: sparse.csr_array = vectors) -> np.ndarray:
            return vectors @ vectors[log.items[log.rows_of(question.user, question.now)]].sum(axis=0)

        yield Setting(f"words of {fewest} or more items", score)


def table(ease_items: int) -> dict[str, Peer]:
    with_history = REPLAY, REPEATS, HOLDOUT
    return {
        "popular": Peer(popular, with_history),
        "trending": Peer(trending, (REPLAY, REPEATS)),
        "favourites": Peer(own_favourites, (REPEATS,)),
        "ease": Peer(partial(ease, most_items=ease_items), with_history),
        "als": Peer(als, with_history),
        "tf-idf": Peer(tf_idf, (NEW_ITEMS,)),
    }
