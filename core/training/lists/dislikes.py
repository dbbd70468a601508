"""Whether disliking an item says anything against the items that the same people choose.

It does for the films of a series. It does not for the courses of one term, or the hotels of one town: there a
low rating shows where the user is, as any other would, and the next one may well please them.
"""

import numpy as np

from ...arrays import Integers
from ...codes import RATING
from ...data.actions import Actions
from ...kernels.rows import Rows
from ...recommend.list_model import ListModel

_MOST_RATINGS = 200_000  # of the first users, which are plenty to compare two shares
_FEWEST_PAIRS = 200  # of each kind: with fewer, dislikes are taken at their word
# The neighbour is liked this often after a dislike, as a share of how often otherwise, if the two have
# nothing to do with each other. It is under 1 since harsh raters are harsh on both. Films give about 0.5.
_UNRELATED = 0.75
_CLEAR_LEAD = 3.0  # in standard errors


def dislikes_spread(lists: ListModel, log: Actions) -> bool:
    """True unless those who dislike an item clearly like its closest neighbour about as often as others."""
    rows, weights = np.flatnonzero(log.kinds == RATING)[:_MOST_RATINGS], lists.signals.item_weights.rows
    if not len(rows) or not len(weights):
        return True
    items, ratings = log.items[rows], log.values[rows]
    starts = log.users[rows].astype(np.int64) * log.shape[1]
    neighbours = _strongest(weights)[items]
    first, second = _matches(starts + items, np.where(neighbours >= 0, starts + neighbours, -1))
    is_liked, is_dislike = (
        ratings[second] >= lists.liking.good_rating,
        lists.liking.is_dislike(ratings[first]),
    )
    after, otherwise = is_liked[is_dislike], is_liked[~is_dislike]
    if min(len(after), len(otherwise)) < _FEWEST_PAIRS:
        return True
    error = np.sqrt(after.var() / len(after) + otherwise.var() / len(otherwise))
    return bool(after.mean() - _UNRELATED * otherwise.mean() <= _CLEAR_LEAD * error)


def _strongest(weights: Rows) -> Integers:
    """The column of each row's largest weight, or -1 if it has none."""
    lengths, columns = np.diff(weights.starts), np.full(len(weights), -1)
    filled = np.flatnonzero(lengths)
    largest = np.repeat(np.maximum.reduceat(weights.values, weights.starts[filled]), lengths[filled])
    entries = np.flatnonzero((weights.values == largest) & (largest > 0))
    columns[weights.starts.searchsorted(entries, "right") - 1] = weights.columns[entries]
    return columns


def _matches(cells: Integers, sought: Integers) -> tuple[Integers, Integers]:
    """The places of the sought cells that are among `cells`, and their places there."""
    order = np.argsort(cells)
    places = order.take(cells.searchsorted(sought, sorter=order), mode="clip")
    found = np.flatnonzero(cells[places] == sought)
    return found, places[found]
