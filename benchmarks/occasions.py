"""What references in a filter and an item's audience cost, beside a plain list on the same generated store.

    python -m benchmarks.occasions references --items 100000
    python -m benchmarks.occasions audience --users 1000000

Each request goes from ids to a finished answer in this process, with SQLite and without HTTP.
"""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.results import Result, timed
from rankfill._app.serving.answers import Answers
from rankfill._app.serving.audiences import UserListOptions
from rankfill._app.serving.options import ListOptions
from rankfill._app.serving.requests import ListRequest
from rankfill._app.settings import Settings
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.db.state import Change, changing
from rankfill._app.store.events.batch import EventBatch
from rankfill._app.store.events.upsert import write_events
from rankfill._app.store.items.catalogue import write_items
from rankfill._app.store.user_properties import write_users
from rankfill._app.worker.foreground import run_now
from rankfill._app.worker.requests import RetrainRequest
from rankfill._core.codes import SECOND

_TASTES = 20
_ASKING = 300  # users, each with properties of their own
_START = 1_700_000_000
_COUNTRIES = ["AU", "CA", "IE", "NZ"]
_FIXED = "in_stock = true AND price <= 500 AND 'NZ' IN markets"
_REFERRING = "in_stock = true AND price <= user._budget AND user._country IN markets"


def references(items: int) -> Result:
    rng = np.random.default_rng(0)

    def describe(change: Change) -> None:
        prices, stocked = rng.uniform(0, 1000, items).round(2).tolist(), (rng.random(items) < 0.9).tolist()
        markets = [rng.choice(_COUNTRIES, 2, replace=False).tolist() for _ in range(items)]
        rows = (
            {"price": p, "in_stock": s, "markets": m}
            for p, s, m in zip(prices, stocked, markets, strict=True)
        )
        write_items(change, {f"i{item}": {"properties": row} for item, row in enumerate(rows)})
        users = ({"_budget": rng.uniform(300, 700), "_country": _COUNTRIES[n % 4]} for n in range(_ASKING))
        write_users(change, {f"u{user}": row for user, row in enumerate(users)})

    with _fitted(max(items // 10, _ASKING), items, 10, describe) as answers:
        fixed, referring = (_list_seconds(answers, ListOptions(filter=text)) for text in (_FIXED, _REFERRING))
    name = f"A top 10 of {items:,} items with references in its filter"
    return Result(
        name, f"{referring * 1e3:.2f} ms", f"{fixed * 1e3:.2f} ms without", referring / fixed, at_most=2
    )


def audience(users: int) -> Result:
    with _fitted(users, 5000, 2, lambda change: None) as answers:
        plain = _list_seconds(answers, ListOptions())
        seconds, _ = timed(lambda: answers.audience("i40", UserListOptions(k=100)), repeats=5)
    name = f"An audience of 100 among {users:,} users"
    return Result(
        name, f"{seconds * 1e3:.1f} ms", f"{plain * 1e3:.2f} ms for a top 10", seconds / plain, at_most=500
    )


@contextmanager
def _fitted(users: int, items: int, each: int, describe: Callable[[Change], None]) -> Iterator[Answers]:
    """Each user keeps to one taste, in which the lower numbers are the more popular."""
    rng, who = np.random.default_rng(0), np.arange(users).repeat(each)
    what = (rng.random(len(who)) ** 2 * (items // _TASTES)).astype(int) * _TASTES + who % _TASTES
    when = (_START + rng.integers(10**7, size=len(who))) * SECOND
    ids = [f"u{user}" for user in range(users)], [f"i{item}" for item in range(items)], ["view"]
    with TemporaryDirectory() as folder, open_database(url := f"sqlite:///{folder}/store.db") as database:
        with changing(database) as change:
            write_events(change, EventBatch(*ids, who, what, np.zeros_like(who), np.ones(len(who)), when), 0)
            describe(change)
        run_now(database, Settings(database_url=url), RetrainRequest(), None)
        yield Answers(database)


def _list_seconds(answers: Answers, options: ListOptions) -> float:
    requests = [ListRequest(f"u{user}", options) for user in range(_ASKING)]
    return timed(lambda: [answers.recommend(request) for request in requests], repeats=4)[0] / _ASKING


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("row", choices=["references", "audience"])
    parser.add_argument("--items", type=int, default=100_000)
    parser.add_argument("--users", type=int, default=1_000_000)
    asked = parser.parse_args()
    print(references(asked.items) if asked.row == "references" else audience(asked.users))
