"""Ratings of any size, with heavy-tailed degrees and tastes of rank 8."""

import numpy as np

from benchmarks.splits import Part

_RANK = 8
_USERS_AT_ONCE = 5000


def generate(count: int, shape: tuple[int, int] | None = None) -> Part:
    """About `count` ratings of 1 to 5, sorted. By default ten million have 100,000 users and 20,000 items."""
    users, items = shape or (count // 100, int(6.325 * count**0.5))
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
