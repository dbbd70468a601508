"""Generated logs of events, whose rules a test can look for in the lists."""

from functools import cache

import numpy as np

from rankfill._core.codes import FIRST_TYPE, SECOND
from rankfill._core.data.actions import Actions
from rankfill._core.data.content import ItemContent, ItemTerms
from rankfill._core.data.dataset import Dataset
from rankfill._core.recommend.rules import NO_RULES
from rankfill._core.recommend.spec import ListSpec
from rankfill._core.recommend.users.history import History
from rankfill._core.training.full_fit import fit
from rankfill._core.training.request import FitRequest

GENRES = 4
HOUR, DAY = 3600 * SECOND, 86_400 * SECOND
START, END = 19_000 * DAY, 19_101 * DAY


def log_of(users, items, times, kinds=FIRST_TYPE, values=1.0, shape=None, types=("view",)):
    """A column may be one number."""
    users, items, kinds, values, times = np.broadcast_arrays(users, items, kinds, values, times)
    shape = shape or (int(users.max()) + 1, int(items.max()) + 1)
    return Actions.of(users, items, kinds, values, times, shape, types)


def joined(*logs, types=("view",)):
    columns = ("users", "items", "times", "kinds", "values")
    return log_of(*(np.concatenate([getattr(log, name) for log in logs]) for name in columns), types=types)


def sequel(item, items=120):
    return (item + GENRES) % items


@cache
def shop(users=400, items=120, each=10, seed=0):
    """Views, an hour apart. A user keeps to the genre `user % GENRES`, and an item's is `item % GENRES`.

    Half the time they go on to the last item's sequel. Otherwise the lower numbers are the more popular.
    """
    rng = np.random.default_rng(seed)
    chosen = (rng.random((users, each)) ** 2 * (items // GENRES)).astype(int) * GENRES
    chosen += np.arange(users)[:, None] % GENRES
    for step in range(1, each):
        chosen[:, step] = np.where(
            rng.random(users) < 0.5, sequel(chosen[:, step - 1], items), chosen[:, step]
        )
    times = START + rng.integers(100 * DAY // SECOND, size=(users, 1)) * SECOND + np.arange(each) * HOUR
    return log_of(np.arange(users).repeat(each), chosen.ravel(), times.ravel(), shape=(users, items))


def fit_log(log, contents=None, **request):
    content = None if contents is None else ItemTerms.of(contents)
    return fit(Dataset(log.ratings(), log, content), FitRequest(**request))


def by_genre(items):
    return [ItemContent(tags=[f"genre {item % GENRES}"]) for item in range(items)]


@cache
def fitted_shop():
    return fit_log(shop())


@cache
def fitted_warehouse():
    """Too many items for all to be candidates, of which the last hundred have only their content."""
    return fit_log(shop(500, 1400), by_genre(1500))


def viewer(recommender, items, kind=FIRST_TYPE):
    """A visitor who has just viewed these, in this order."""
    count = len(items)
    times = END + np.arange(count) * HOUR
    return recommender.query(History(np.array(items, int), np.full(count, kind), np.ones(count), times))


def member(recommender, log, user):
    return recommender.query(History.in_log(log, slice(*log.user_starts[user : user + 2])), row=user)


def similar_to(recommender, item, k, eligible=None, rules=NO_RULES):
    query = recommender.query(items=np.array([item]))
    return recommender.recommend(query, ListSpec(k, "similar", eligible, rules=rules))
