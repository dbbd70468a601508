"""The rows about events and histories, which go through a real server on SQLite."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa

from benchmarks.generated import generate
from benchmarks.results import Result, timed
from benchmarks.serving.load import Throughput, complete, saturate
from benchmarks.serving.servers import BARE, Server, serving
from benchmarks.serving.service import POSTS_PER_SECOND, ROUNDS, ids_in, list_path

_USERS_PER_SECOND = 400
_SHORT, _LONG, _TIMED_LISTS = 100, 100_000, 50
_STORED_ROWS, _BATCH, _BATCHES_PER_SECOND = 200_000, 1000, 20


def new_users(store: Path, seconds: int) -> Iterator[Result]:
    """No user is asked for twice, so the process remembers nothing of any.

    In the second row each client posts a user's event and then asks for their list, while the other clients'
    events stream in. The time of the posts counts against the lists.
    """
    users, items = ids_in(store)
    rng = np.random.default_rng(0)
    crowds = iter(np.array_split(rng.permutation(users), 2 * ROUNDS + 2))

    def visits(with_event: bool) -> Throughput:
        crowd = next(crowds)[: seconds * _USERS_PER_SECOND].tolist()
        chosen = (items[place] for place in rng.integers(len(items), size=len(crowd)))
        posts = (f"/v1/events {json.dumps({'user': user, 'item': next(chosen)})}" for user in crowd)
        return complete(
            server, [[next(posts), path] if with_event else [path] for path in map(list_path, crowd)]
        )

    with serving(store) as server, serving(store, BARE) as bare:
        loads = partial(visits, False), partial(visits, True)
        for load in loads:
            load()
        plain, after_event, yardstick = _in_turns(*loads, partial(saturate, bare, ["/readyz"], seconds))
    name, ratio = "Top-10 for users new to the process", plain.per_second / yardstick.per_second
    yield Result(name, str(plain), f"{yardstick} on a bare route", ratio, at_least=0.2)
    name, ratio = "The same right after each one's event", after_event.per_second / plain.per_second
    yield Result(name, f"{after_event} with their posts", f"{plain} without", ratio, at_least=1 / 2)


def long_history(store: Path, _: int) -> Iterator[Result]:
    """One request at a time. Both users' events are with a random half of the items, a minute apart."""
    rng = np.random.default_rng(0)
    items = rng.permutation(ids_in(store)[1])
    items = items[: len(items) // 2]
    users = {f"has-{count}-events": count for count in (_LONG, _SHORT)}

    def seconds_for(user: str, with_event: bool) -> float:
        if with_event:
            server.call("POST", "/v1/events", {"user": user, "item": str(rng.choice(items))})
        return timed(partial(_get, connection, list_path(user)))[0]

    with serving(store) as server, closing(HTTPConnection("127.0.0.1", server.port)) as connection:
        for user, count in users.items():
            times = int(time.time()) - 60 * np.arange(count, 0, -1)
            server.upload(
                "events",
                pa.table({"user": [user] * count, "item": rng.choice(items, count), "timestamp": times}),
            )
        for with_event, when in ((False, "remembered"), (True, "right after an event")):
            rounds = [[seconds_for(user, with_event) for user in users] for _ in range(_TIMED_LISTS)]
            long, short = np.median(rounds, axis=0)
            name = f"Top-10 for a user with {_LONG:,} events, {when}"
            yield Result(
                name, f"{1e3 * long:.2f} ms", f"{1e3 * short:.2f} ms with {_SHORT}", long / short, at_most=5
            )


def writes(store: Path, seconds: int) -> Iterator[Result]:
    """Durable events beside ratings, in a new store that holds the same generated pairs as both."""
    users, items, ratings = generate(_STORED_ROWS)
    rng = np.random.default_rng(0)

    def rows(kind: str, count: int) -> list[dict[str, object]]:
        pairs = zip(*(rng.choice(side, count).astype(str).tolist() for side in (users, items)), strict=True)
        rest = {"rating": 4} if kind == "ratings" else {"type": "view"}
        return [{"user": user, "item": item, **rest} for user, item in pairs]

    def singly(server: Server, kind: str) -> Throughput:
        return saturate(
            server,
            [f"/v1/{kind} {json.dumps(row)}" for row in rows(kind, seconds * POSTS_PER_SECOND)],
            seconds,
        )

    def in_batches(server: Server, kind: str) -> Throughput:
        return complete(
            server,
            [[f"/v1/{kind} {json.dumps(rows(kind, _BATCH))}"] for _ in range(seconds * _BATCHES_PER_SECOND)],
        )

    with serving(store) as server:
        server.upload("ratings", pa.table({"user": users, "item": items, "rating": ratings}))
        server.upload("events", pa.table({"user": users, "item": items}))
        for name, load in (
            ("Durable single events", singly),
            (f"Durable batches of {_BATCH:,} events", in_batches),
        ):
            ours, yardstick = _in_turns(*(partial(load, server, kind) for kind in ("events", "ratings")))
            yield Result(
                name, str(ours), f"{yardstick} of ratings", ours.per_second / yardstick.per_second, at_least=1
            )


def _in_turns(*loads: Callable[[], Throughput]) -> Iterator[Throughput]:
    """Each is given its median round."""
    return map(median, zip(*[[load() for load in loads] for _ in range(ROUNDS)], strict=True))


def _get(connection: HTTPConnection, path: str) -> None:
    connection.request("GET", path)
    response = connection.getresponse()
    if (body := response.read()) and response.status != 200:
        raise RuntimeError(f"GET {path}: {response.status} {body.decode()}")
