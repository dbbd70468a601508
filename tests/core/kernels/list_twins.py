"""What the longer kernels of the lists compute, in plain NumPy and Python."""

from bisect import insort
from collections import defaultdict

import numpy as np

from rankfill._core.kernels.lists import history, trend


def best(items, scores, most):
    """On a tie, the lower index."""
    return items[np.lexsort((items, -scores))[:most]]


def summary_of(item, items, times, worths, strengths, stances):
    """The order views, taste views, dislike and tallies that `summarise_history` gives one item."""
    own = np.flatnonzero(items == item)
    later, tied = ((compare(times, times[own, None])).sum(axis=1) for compare in (np.greater, np.equal))
    places = [np.arange(first, first + count) for first, count in zip(later, tied, strict=True)]
    order = np.array(
        [max(worths[own] * [np.exp(-each / reach).mean() for each in places]) for reach in history.REACHES]
    )
    stance, strength = next((each for each in stances[own] if not np.isnan(each)), 1), strengths[own].sum()
    taste = np.array([*order[1:3], worths[own].max(), stance * np.sqrt(min(strength, history._STRONGEST))])
    tallies = len(own), np.exp(-later / history._COUNT_REACH).sum(), strength
    return [*order * (stance >= 0), *taste * (stance >= 0), max(-stance, 0), *tallies]


def within_budget(values, costs, budget):
    """The places that `mark_highest` marks, where no two values are nearly equal without being so."""
    places = np.flatnonzero((values > 0) & (costs > 0))
    places = best(places, values[places], len(places))
    return np.sort(places[np.cumsum(costs[places]) <= budget])


def transitions(users, items, places, votes, by_distance, size):
    reach, counts = len(by_distance) // 2, np.zeros((size, size))
    gaps = places - places[:, None]
    is_near = (users == users[:, None]) & (np.abs(gaps) <= reach)
    # Of rows at one time, only as many are looked at as there are places within reach.
    rows, others = np.nonzero(
        is_near & (np.abs(np.arange(len(users)) - np.arange(len(users))[:, None]) <= reach)
    )
    np.add.at(counts, (items[rows], items[others]), by_distance[reach + gaps[rows, others]] * votes[rows])
    np.fill_diagonal(counts, 0)
    return counts


def faded_counts(users, items, times, half_lives, stride, size):
    """Every count is faded at every action, which the kernel avoids by its logarithms."""
    counts, loads, voted, checkpoints, clock = (
        np.zeros((size, len(half_lives))),
        defaultdict(float),
        {},
        [],
        0.0,
    )
    for user, item, time in zip(users, items, times, strict=True):
        weight = (trend.BURST / (trend.BURST + loads[user])) ** 2
        loads[user] += 1
        fresh = weight * (1 - 0.5 ** ((clock - voted.get((user, item), -np.inf)) / half_lives))
        voted[user, item] = clock
        votes = fresh * 0.5 ** (sum(each > time for each in checkpoints) * stride / half_lives)
        counts *= 0.5 ** (votes / half_lives)
        counts[item] += votes
        for each in loads:
            loads[each] *= 0.5 ** (fresh[0] / half_lives[1])
        if (clock + fresh[0]) // stride > clock // stride:
            insort(checkpoints, time)
        clock += fresh[0]
    return counts
