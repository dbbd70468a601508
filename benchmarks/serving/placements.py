"""What recording and learning cost: lists, reports and posts, in a store with few lists and with many.

Each measured list is a visit of its own, an hour after the user's last, so none is a mere reload.
"""

import json
import shutil
import threading
import time
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.results import Result, timed
from benchmarks.serving.load import Throughput, complete, latencies, saturate
from benchmarks.serving.servers import Server, serving
from benchmarks.serving.service import POSTS_PER_SECOND, ids_in, list_path
from rankfill._app.store.db.backup import lists_file
from rankfill._app.store.db.database import Database
from rankfill._app.store.lists.recording import record_lists
from rankfill._app.store.lists.rows import DAY, ShownList, new_list_id
from rankfill._app.store.lists.store import ListStore
from rankfill._app.store.placements.placements import add_placement
from rankfill._core.feedback.entries import ENTRY, FIRST, RATED, SHOWN

FEW_LISTS = 50_000
_ROUNDS, _LISTS_PER_USER, _DAYS, _AT_ONCE = 5, 10, 30, 50_000
_LISTS_PER_SECOND = 4000  # More than any server here makes, so that no visit is asked for twice.
_LISTS_BESIDE_POSTS = 200  # a second
_NOW = int(time.time())


def placements(store: Path, seconds: int, many: int) -> Iterator[Result]:
    users, items = ids_in(store)
    plain = Path(shutil.copy(store, store.with_name("plain.db")))
    visits = (f"{list_path(user)}&at={_NOW + 3600 * hour}" for hour in count() for user in users)
    reports = []
    for stored, total in (0, FEW_LISTS), (FEW_LISTS, many):
        _store_lists(store, users, len(items), total - stored)
        print(f"  {total:,} lists take {lists_file(store).stat().st_size / total:.0f} bytes each.")
        with serving(store) as server:
            complete(server, [[list_path(user)] for user in users])
            report = "/v1/admin/placements/home/report"
            reports.append(median(timed(lambda: server.call("GET", report))[0] for _ in range(51)))  # noqa: B023
            yield _top_ten(server, visits, len(users), seconds, total)
    few, most = (f"{1e3 * each:.1f} ms" for each in reports)
    yield Result(
        f"Time of a report on {many:,} lists",
        most,
        f"{few} on {FEW_LISTS:,}",
        reports[1] / reports[0],
        at_most=1.1,
    )
    with serving(store) as recording, serving(plain) as other:
        complete(recording, warming := [[list_path(user)] for user in users]), complete(other, warming)
        rounds = [
            (
                _posts(recording, users, items, "&placement=home", seconds),
                _posts(other, users, items, "", seconds),
            )
            for _ in range(_ROUNDS)
        ]
    yield _compare(f"Posts beside {_LISTS_BESIDE_POSTS} recorded lists a second", rounds, "unrecorded", 0.8)


def _top_ten(server: Server, visits: Iterator[str], users: int, seconds: int, stored: int) -> Result:
    rounds = []
    for _ in range(_ROUNDS):
        paths = list(islice(visits, max(seconds * _LISTS_PER_SECOND, users)))
        placed = saturate(server, [f"{path}&placement=home" for path in paths], seconds)
        time.sleep(1)  # What is left to write must not slow the yardstick.
        rounds.append((placed, saturate(server, paths, seconds)))
    return _compare(f"Top-10 with a placement, with {stored:,} lists stored", rounds, "without one", 0.7)


def _posts(server: Server, users: list[str], items: list[str], placement: str, seconds: int) -> Throughput:
    """By the users who get the lists, and stamped on arrival."""
    rng, over = np.random.default_rng(), threading.Event()
    pairs = zip(
        *(rng.choice(ids, seconds * POSTS_PER_SECOND).tolist() for ids in (users, items)), strict=True
    )
    posts = [f"/v1/events {json.dumps({'user': user, 'item': item})}" for user, item in pairs]
    paths = [list_path(user) + placement for user in rng.permutation(users)]
    asking = threading.Thread(target=latencies, args=(server, paths, _LISTS_BESIDE_POSTS, over.is_set))
    asking.start()
    try:
        saturate(server, posts[::2], 3)  # Credit trails the posts, and is at work by the end of this.
        return saturate(server, posts[1::2], seconds)
    finally:
        over.set()
        asking.join()
        time.sleep(3 if placement else 0)


def _compare(name: str, rounds: list[tuple[Throughput, Throughput]], beside: str, target: float) -> Result:
    """The two take turns, and the ratio is the median of the rounds' ratios."""
    ours, yardstick = map(median, zip(*rounds, strict=True))
    ratio = median(one.per_second / other.per_second for one, other in rounds)
    return Result(name, str(ours), f"{yardstick} {beside}", ratio, at_least=target)


def _store_lists(store: Path, users: list[str], items: int, how_many: int) -> None:
    """Lists of ten over the last month, for the store's users and as many visitors as it takes."""
    rng = np.random.default_rng(how_many)
    everyone = [*users, *(f"visitor-{n:016x}" for n in range(how_many // _LISTS_PER_USER - len(users)))]
    with Database(f"sqlite:///{store}") as database, ListStore(database) as lists:
        add_placement(database, "home")
        for start in range(0, how_many, _AT_ONCE):
            entries = np.zeros((size := min(_AT_ONCE, how_many - start), 10), ENTRY)
            entries["item"], entries["shown"] = rng.integers(1, items + 1, entries.shape), SHOWN
            entries["flags"], entries["relevance"] = FIRST | RATED, 12
            times = (_NOW - rng.integers(3600, _DAYS * DAY, size)).tolist()
            shown = [
                ShownList(new_list_id(), everyone[user], 1, at, at, True, 1, 0, 2**30, 0, 0, 0, row.tobytes())
                for user, at, row in zip(
                    rng.integers(len(everyone), size=size).tolist(), times, entries, strict=True
                )
            ]
            with lists.changing() as change:
                record_lists(lists, change, shown, {1}, ())
