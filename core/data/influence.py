"""Bounds on what one user, or one crowd of throwaway accounts, can teach a fit."""

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..codes import RATING
from .actions import Actions, pings_in

_BUSY_QUANTILE = 0.95  # of the users' counts of actions: a few crawlers do not move it
_MOST_OF_A_BUSY_USER = 5  # nobody counts for more than this many busy users
_THROWAWAY_ACTIONS = 2  # an account with no more than this has shown nothing of itself
# A crowd is at least this many such accounts that rate one item, and this share of its raters.
_SMALLEST_CROWD = 10
_CROWDS_SHARE = 0.1
# That share is also this many times the usual one. A film with a following of its own stays below it.
_EXCESS = 25
_EXCESS_IF_THEY_DISAGREE = 5  # with its other raters, by more than a standard deviation of all ratings


def screen_log(log: Actions) -> Actions:
    """What the lists learn from: no impressions, no progress pings and no crowds."""
    log = log.without_impressions()
    if (pings := pings_in(log.items, log.kinds, log.times, log.users)) is not None:
        log = log.select(~pings)
    return log.select(~crowd_ratings(log))


def busy_count(counts: Integers) -> float:
    """How many actions a busy user has, given how many each has."""
    return float(np.quantile(counts[counts > 0], _BUSY_QUANTILE, method="lower"))


def most_counted(counts: Integers) -> float:
    """The bound on how many of one user's actions count, given how many each has."""
    return _MOST_OF_A_BUSY_USER * busy_count(counts)


def bounded_weights(users: Integers) -> Floats:
    """A weight for each action, given whose it is. It is 1 unless that user has far more than the others."""
    counts = np.bincount(users)
    weights: Floats = np.minimum(most_counted(counts) / np.maximum(counts, 1), 1)
    return weights[users]


def is_passer_by(log: Actions) -> Mask:
    """The actions of users who have no other. A crawler that keeps no cookie is such a user at every page."""
    counts = np.diff(log.user_starts)
    return np.repeat(counts == 1, counts)


def crowd_ratings(log: Actions) -> Mask:
    """The ratings by throwaway accounts of an item that has far more of those than chance would bring."""
    counts, is_rating = np.diff(log.user_starts), log.kinds == RATING
    is_thin: Mask = is_rating & np.repeat(counts <= _THROWAWAY_ACTIONS, counts)
    if np.count_nonzero(is_thin) < _SMALLEST_CROWD:
        return np.zeros(len(log), np.bool_)
    thin, others, thin_sums, others_sums = (
        np.bincount(log.items[rows], values if values is None else values[rows], log.shape[1])
        for values in (None, log.values)
        for rows in (is_thin, is_rating & ~is_thin)
    )
    ratings, share = log.values[is_rating].astype(np.float64), thin / np.maximum(thin + others, 1)
    # Among the other items. The added ones keep a store with few of those from having crowds at all.
    usual = (thin.sum() - thin + _SMALLEST_CROWD) / (len(ratings) - thin - others + _SMALLEST_CROWD)
    disagree = (
        np.abs(thin_sums / np.maximum(thin, 1) - (others_sums + ratings.mean()) / (others + 1))
        > ratings.std()
    )
    excess = np.where(disagree, _EXCESS_IF_THEY_DISAGREE, _EXCESS)
    is_thin &= ((thin >= _SMALLEST_CROWD) & (share >= np.maximum(_CROWDS_SHARE, excess * usual)))[log.items]
    return is_thin
