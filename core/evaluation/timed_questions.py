"""Held-out ratings, with what was known around the moment of each.

Those *among* the fitted ratings are a random sample. Those *ahead* of them are the latest, replayed in order.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask, distinct
from ..data.actions import Actions
from ..data.biases import Biases
from ..data.hashing import hashed_uniform
from ..data.matrix import Entries
from ..data.ratings import RatingMatrix, group_by_index
from ..data.svd import COUNT_SOFTENING
from ..kernels.rating_replay import fold_in_before_each
from ..model.dated_ratings import DatedRatings
from ..model.factor_model import NOISE_RANGE, USER_NOISE_STRENGTH, FactorModel
from ..model.profiles import Profiles
from ..model.time_model import Context
from ..model.timed import context_of, reception_of
from ..model.timelines import no_averages

# Of each kind. It is enough for a score and a few weights, and bounds the time.
_MOST_QUESTIONS = 20_000
# A question costs as much as its history is long, so one whose history is longer is less often asked.
_LONG_HISTORY = 2000
# No user has over twice the say of the last of this many who have the most.
_PEERS = 5
# Stands for no date, beyond the reach of any moment but near enough to be subtracted from one.
_LONG_AGO = -(2**62)


class TimedQuestions(NamedTuple):
    model: FactorModel  # which has not seen the answers
    context: Context
    users: Integers
    times: Integers
    ratings: Floats

    def fair_sample(self, weights: Floats | None = None) -> Mask:
        """Those to learn from: one very active user, or a robot, must not decide what holds for the rest.

        A user's say is the sum of their questions' `weights`, by default their number.
        """
        says = np.bincount(self.users, weights)
        most = 2 * np.sort(says[distinct(self.users)])[-_PEERS:][0]
        is_kept: Mask = hashed_uniform(0, np.arange(len(self.users))) * says[self.users] <= most
        return is_kept

    def features(self) -> Floats:
        return self.context.features(self.model.item_shrinkage)

    def errors(self, shifts: Floats | float = 0.0) -> Floats:
        """In standard units, as the shifts are."""
        scale = self.model.scale
        predicted = scale.clip(scale.mean + scale.spread * (self.context.levels + shifts))
        return (self.ratings - predicted) / scale.spread


def questions_among(
    dated: DatedRatings, held_out: RatingMatrix, model: FactorModel, seed: int
) -> TimedQuestions:
    log = dated.log
    is_held_out = held_out.pattern.positions_of(Entries(log.users, log.items, log.values)) >= 0
    user_timelines, item_timelines = dated.timelines(model, ~is_held_out)
    rows = np.flatnonzero(is_held_out)
    rows = rows[_is_sampled(log, rows, seed)]
    users, items, times = log.users[rows].astype(np.int64), log.items[rows].astype(np.int64), log.times[rows]
    averages = no_averages(len(rows))
    user_timelines.fill_averages(users, times, averages)
    profiles = model.users.take(users), model.items.take(items)
    context = context_of(model, *profiles, averages, item_timelines.averages(items, times))
    return TimedQuestions(model, context, users, times, log.values[rows].astype(np.float64))


def questions_ahead(
    log: Actions, is_latest: Mask, dated: DatedRatings, model: FactorModel, biases: Biases, seed: int
) -> tuple[TimedQuestions, Floats]:
    """With a baseline's predictions. `log` has only ratings, and the model and biases are of the rest."""
    rows = np.flatnonzero(is_latest)
    users, items, ratings = log.users[rows], log.items[rows], log.values[rows].astype(np.float64)
    in_time = np.argsort(log.times[rows], kind="stable")
    by_user, by_item = _Earlier(users, in_time, log.shape[0]), _Earlier(items, in_time, log.shape[1])
    counts, sums, is_new = by_item.counts, by_item.sums(ratings), model.items.count[items] == 0

    def item_biases(counts: Integers, sums: Floats) -> Floats:
        of_new = model.new_item_biases(counts, sums / np.maximum(counts, 1))
        return np.where(is_new, of_new, model.items.bias[items])

    targets = log.values - model.scale.mean - model.items.bias[log.items].astype(np.float64)
    targets[rows] = ratings - model.scale.mean - item_biases(counts + 1, sums + ratings)
    lengths = rows - log.user_starts[users]
    asked = np.flatnonzero(_is_sampled(log, rows, seed, _LONG_HISTORY / np.maximum(lengths, _LONG_HISTORY)))
    folded, averages = _fold_in(log, rows[asked], lengths[asked], targets, model)
    # Until their first new rating, a user has their row in the model.
    who = np.where(by_user.counts[asked] > 0, len(model.users) + np.arange(len(asked)), users[asked])
    fitted, times = model.items.take(items[asked]), log.times[rows[asked]]
    known = (fitted.count + (counts * is_new)[asked]).astype(np.int32)
    what = Profiles(fitted.factors, item_biases(counts, sums)[asked], known, fitted.noise)
    _, timelines = dated.timelines(model, dated.log.times < log.times[rows].min())
    context = context_of(
        model, model.users.take_beyond(who, folded), what, averages,
        timelines.averages(items[asked].astype(np.int64), times),
        reception_of(model, what, (counts * ~is_new)[asked].astype(np.float64), sums[asked]),
    )  # fmt: skip
    baseline = _running_biases(model, biases, by_user, by_item, ratings)
    return TimedQuestions(model, context, users[asked], times, ratings[asked]), baseline[asked]


class _Earlier:
    """For each rating, those of the same user or item that came before it."""

    def __init__(self, indices: Integers, in_time: Integers, size: int) -> None:
        starts, order = group_by_index(indices[in_time], size)
        self.indices, self._order = indices, in_time[order]
        self._places = np.empty(len(indices), np.int64)
        self._places[self._order] = np.arange(len(indices))
        self.counts: Integers = self._places - starts[indices]

    def sums(self, values: Floats) -> Floats:
        totals = np.append(0, np.cumsum(values[self._order]))
        sums: Floats = totals[self._places] - totals[self._places - self.counts]
        return sums


def _running_biases(
    model: FactorModel, biases: Biases, users: _Earlier, items: _Earlier, ratings: Floats
) -> Floats:
    """The prediction of biases alone, if each rating moves its item's and then its user's."""
    standard, user_bias, item_bias = (
        model.scale.standardise(ratings),
        biases.users[users.indices],
        biases.items[items.indices],
    )
    weights = model.items.count[items.indices] + items.counts + biases.item_shrinkage
    item_bias = item_bias + items.sums(standard - user_bias - item_bias) / weights
    weights = model.users.count[users.indices] + users.counts + biases.user_shrinkage
    user_bias = user_bias + users.sums(standard - user_bias - item_bias) / weights
    return model.scale.clip(model.scale.mean + model.scale.spread * (user_bias + item_bias))


def _fold_in(
    log: Actions, asked: Integers, lengths: Integers, targets: Floats, model: FactorModel
) -> tuple[Profiles, Floats]:
    """The user's row and recent averages, just before each of the asked rows."""
    is_asked, prior, dtype = np.zeros(len(log), np.bool_), model.prior, model.users.factors.dtype
    is_asked[asked] = True
    tastes, noises, averages = (
        np.empty((len(asked), model.rank + 1)),
        np.empty(len(asked)),
        no_averages(len(asked)),
    )
    ratings = model.scale.standardise(log.values.astype(np.float64)).astype(np.float32)
    precision, mean, activity, hints = (
        each.astype(np.float64, order="C")
        for each in (prior.precision, prior.mean, prior.activity, prior.hints)
    )
    fold_in_before_each(
        log.user_starts, log.items, targets, ratings, np.maximum(log.times, _LONG_AGO), is_asked,
        model.items.factors, model.items.noise, precision, mean, activity, hints,
        float(COUNT_SOFTENING), float(model.train_variance), USER_NOISE_STRENGTH, *NOISE_RANGE,
        float(model.scale.spread), tastes, noises, averages,
    )  # fmt: skip
    rows = (
        tastes[:, :-1].astype(dtype),
        tastes[:, -1].astype(dtype),
        lengths.astype(np.int32),
        noises.astype(np.float32),
    )
    return Profiles(*rows), averages


def _is_sampled(log: Actions, rows: Integers, seed: int, chances: Floats | float = 1.0) -> Mask:
    # The seed is not that of a split, whose draws these rows have in common.
    draws = hashed_uniform(seed + 5, log.users[rows], log.items[rows])
    return draws < chances * min(_MOST_QUESTIONS / max(len(rows), 1), 1)
