"""Ratings and dated events of any size, with heavy-tailed degrees and tastes to be found."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from benchmarks.splits import Part
from rankfill._core.codes import RATING, SECOND
from rankfill._core.data.actions import Actions

_RANK = 8
_USERS_AT_ONCE = 5000

_TYPE_SHARES = {"cart": 0.1, "purchase": 0.05, "view": 0.85}
_SESSION_LENGTH, _TOPICS_PER_USER, _STRAY_SHARE = 5, 3, 0.2
_FIRST_SECOND, _YEAR = 1_670_000_000, 365 * 86_400


class Events(NamedTuple):
    users: np.ndarray
    items: np.ndarray
    types: np.ndarray  # places in _TYPE_SHARES
    seconds: np.ndarray

    def table(self) -> pa.Table:
        types = pa.array(list(_TYPE_SHARES)).take(self.types)
        return pa.table({"user": self.users, "item": self.items, "type": types, "timestamp": self.seconds})


def generate(count: int, shape: tuple[int, int] | None = None) -> Part:
    """About `count` ratings of 1 to 5, sorted. By default ten million have 100,000 users and 20,000 items."""
    users, items = shape or _usual_shape(count)
    rng = np.random.default_rng(0)
    activity, appeal = rng.lognormal(0, 1.0, users), rng.lognormal(0, 1.6, items)
    degrees = np.clip(np.rint(activity * count / activity.sum()), 1, items // 3).astype(int)
    popularity = np.cumsum(appeal / appeal.sum())
    tastes, traits = (rng.normal(0, 0.45, (side, _RANK)).astype(np.float32) for side in (users, items))
    generosity, quality = rng.normal(0, 0.4, users), rng.normal(0, 0.4, items)

    parts = []
    for first in range(0, users, _USERS_AT_ONCE):
        wanted = degrees[first : first + _USERS_AT_ONCE]
        rows, columns = _distinct_cells(wanted, popularity, rng)
        rows += first
        expected = 3.5 + generosity[rows] + quality[columns] + np.sum(tastes[rows] * traits[columns], axis=1)
        ratings = np.clip(np.rint(expected + rng.normal(0, 0.7, len(rows))), 1, 5)
        parts.append((rows.astype(np.int32), columns.astype(np.int32), ratings))
    return Part(*map(np.concatenate, zip(*parts, strict=True)))


def generate_events(count: int, shape: tuple[int, int] | None = None) -> Events:
    """A year's, in order of time. They come in sessions, each mostly about one of its user's few topics.

    Popularity follows Zipf's law, and every item has an event. The default shape is that of `generate`.
    """
    users, items = shape or _usual_shape(count)
    rng, sessions, topics = np.random.default_rng(0), count // _SESSION_LENGTH, int(items**0.5 / 2)
    activity = rng.lognormal(0, 1.0, users)
    visitors = rng.choice(users, sessions, p=activity / activity.sum()).astype(np.int32)
    interests = rng.integers(topics, size=(users, _TOPICS_PER_USER))
    subjects = interests[visitors, rng.integers(_TOPICS_PER_USER, size=sessions)]

    # A topic is a run of items that has an equal share of the popularity.
    draws = rng.random((sessions, _SESSION_LENGTH))
    draws = np.where(rng.random(draws.shape) < _STRAY_SHARE, draws, (subjects[:, None] + draws) / topics)
    popularity = np.cumsum(rng.permutation(1 / (np.arange(items) + 100)))
    chosen = np.searchsorted(popularity[:-1] / popularity[-1], draws.ravel()).astype(np.int32)
    chosen[rng.choice(len(chosen), items, replace=False)] = np.arange(items)

    starts = _FIRST_SECOND + rng.integers(_YEAR, size=(sessions, 1))
    seconds = (starts + 60 * np.arange(_SESSION_LENGTH)).ravel()
    types = rng.choice(len(_TYPE_SHARES), len(chosen), p=list(_TYPE_SHARES.values())).astype(np.int8)
    order = np.argsort(seconds, kind="stable")
    return Events(np.repeat(visitors, _SESSION_LENGTH)[order], chosen[order], types, seconds[order])


def generate_log(count: int, shape: tuple[int, int]) -> Actions:
    """Those events as a fit takes them, with each distinct pair turned into a rating."""
    users, items, _, seconds = generate_events(count, shape)
    rng = np.random.default_rng(1)
    tastes, traits = (0.45 * rng.standard_normal((side, _RANK), np.float32) for side in shape)
    expected = 3.5 + rng.normal(0, 0.4, shape[1])[items] + np.einsum("ij,ij->i", tastes[users], traits[items])
    ratings = np.clip(np.rint(expected + rng.normal(0, 0.7, len(users))), 1, 5)
    firsts = np.unique(users.astype(np.int64) * shape[1] + items, return_index=True)[1]
    columns = (
        column[firsts] for column in (users, items, np.full(len(users), RATING), ratings, seconds * SECOND)
    )
    return Actions.of(*columns, shape)


def _usual_shape(count: int) -> tuple[int, int]:
    return count // 100, int(6.325 * count**0.5)


def _distinct_cells(
    wanted: np.ndarray, popularity: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw items by popularity, and draw again for the repeats until few are missing."""
    items, cells, missing = len(popularity), np.empty(0, np.int64), wanted
    while missing.sum() > 0.002 * wanted.sum():
        rows = np.repeat(np.arange(len(wanted)), missing)
        cells = np.append(cells, rows * items + np.searchsorted(popularity[:-1], rng.random(len(rows))))
        cells.sort(kind="stable")
        cells = cells[np.append(True, np.diff(cells) > 0)]
        missing = wanted - np.bincount(cells // items, minlength=len(wanted))
    return np.divmod(cells, items)
