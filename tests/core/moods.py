"""Made-up ratings that are given in sittings, each in a mood of its own."""

from functools import cache
from typing import NamedTuple

import numpy as np

from rankfill._core.codes import SECOND
from rankfill._core.data.actions import Actions
from rankfill._core.data.dataset import Dataset
from rankfill._core.training.factor_fit import fit_factors
from rankfill._core.training.request import FitRequest

USERS, ITEMS, SITTINGS, PER_SITTING = 120, 100, 5, 8
START, DAY = 1_500_000_000, 86_400
END = START + 400 * DAY


class Rows(NamedTuple):
    users: np.ndarray
    items: np.ndarray
    ratings: np.ndarray
    seconds: np.ndarray

    def take(self, rows):
        return Rows(*(column[rows] for column in self))

    def log(self):
        kinds = np.zeros(len(self.users))
        return Actions.of(self.users, self.items, kinds, self.ratings, self.seconds * SECOND, (USERS, ITEMS))

    def dataset(self):
        return Dataset((log := self.log()).ratings(), log)


@cache
def moody(mood=0.6):
    """In order of time. Even users like even items, and odd ones odd. Items rise and fall in favour."""
    rng, each = np.random.default_rng(0), SITTINGS * PER_SITTING
    users = np.repeat(np.arange(USERS), each)
    items = np.argsort(rng.random((USERS, ITEMS)))[:, :each].ravel()
    arrivals = np.repeat(rng.integers(START, END - 60 * DAY, USERS), SITTINGS)
    sittings = np.repeat(arrivals + rng.integers(60 * DAY, size=USERS * SITTINGS), PER_SITTING)
    seconds = sittings + 20 * (np.arange(len(users)) % PER_SITTING)
    moods = np.repeat(rng.normal(0, mood, USERS * SITTINGS), PER_SITTING)
    drifts = mood * rng.normal(0, 1, ITEMS)[items] * ((seconds - START) / (END - START) * 2 - 1)
    tastes = np.where(users % 2 == items % 2, 0.7, -0.7)
    ratings = np.clip(np.round(2 * (3 + tastes + moods + drifts + rng.normal(0, 0.3, len(users)))) / 2, 1, 5)
    return Rows(users, items, ratings, seconds).take(np.argsort(seconds, kind="stable"))


def past_and_future():
    cut = len(moody().users) * 9 // 10
    return moody().take(slice(cut)), moody().take(slice(cut, None))


@cache
def fitted_past():
    return fit_factors(past_and_future()[0].dataset(), FitRequest(), None)
