"""The rows that go through a real server. Each gets a copy of one fitted SQLite store."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from urllib.parse import quote

import numpy as np

from benchmarks.results import Result
from benchmarks.serving.load import Throughput, complete, latencies, saturate
from benchmarks.serving.servers import BARE, Server, serving
from rankfill._app.store.db.database import Database
from rankfill._app.store.live import ids_by_key
from rankfill._core.kernels.jit import _cache_root

ROUNDS = 3
POSTS_PER_SECOND = 20_000  # More than any server here takes, so that no post repeats an earlier one.
_DEPENDENCIES = (
    "import alembic.command, fastapi, numba, numpy, prometheus_client, pydantic_settings, scipy.linalg, "
    "scipy.sparse, sqlalchemy, typer, uvicorn"
)


def top_ten(store: Path, seconds: int) -> Iterator[Result]:
    paths = _list_paths(store)
    with serving(store) as server:
        _meet_everyone(server, paths)
        yield beside_bare("Top-10 over HTTP", store, lambda: saturate(server, paths, seconds), seconds, 1 / 3)


def posts(store: Path, seconds: int) -> Iterator[Result]:
    users, items = ids_in(store)
    rng = np.random.default_rng(0)

    def new_posts() -> list[str]:
        columns = (
            rng.choice(ids, seconds * POSTS_PER_SECOND).tolist() for ids in (users, items, range(1, 6))
        )
        rows = (dict(zip(("user", "item", "rating"), row, strict=True)) for row in zip(*columns, strict=True))
        return [f"/v1/ratings {json.dumps(row)}" for row in rows]

    with serving(store) as server:
        yield beside_bare(
            "Durable posts", store, lambda: saturate(server, new_posts(), seconds), seconds, 1 / 5
        )
    print(f"  An append and its fsync take {1e3 * _fsync_seconds(store.parent):.2f} ms on this disk.")


def refit(store: Path, seconds: int) -> Iterator[Result]:
    """From the request for a default retrain until its model has answered. The two states take turns."""
    paths = _list_paths(store)
    with serving(store) as server:
        _meet_everyone(server, paths)
        rate = saturate(server, paths, seconds).per_second / 2

        def at_rest() -> np.ndarray:
            end = time.monotonic() + ROUNDS * seconds
            return latencies(server, paths, rate, lambda: time.monotonic() > end)

        def refitting() -> np.ndarray:
            retraining = threading.Thread(target=_retrain, args=(server, paths[0]))
            before = server.call("GET", paths[0])["model"]
            retraining.start()
            times = latencies(server, paths, rate, lambda: not retraining.is_alive())
            if server.call("GET", paths[0])["model"] == before:
                raise RuntimeError("The refit gave no model.")
            return times

        idle, busy = map(np.concatenate, zip(*((at_rest(), refitting()) for _ in range(ROUNDS)), strict=True))
    ours, yardstick = (np.quantile(times, 0.99) for times in (busy, idle))
    yield Result(
        f"p99 during a refit, at {rate:,.0f} requests a second",
        f"{1e3 * ours:.2f} ms over {len(busy) / rate:.0f} s ({_spread(busy)})",
        f"{1e3 * yardstick:.2f} ms when idle ({_spread(idle)})",
        ours / yardstick,
        at_most=3,
    )


def restart(store: Path, seconds: int) -> Iterator[Result]:
    path = _list_paths(store)[0]

    def start() -> float:
        began = time.perf_counter()
        with serving(store, first_path=path):
            return time.perf_counter() - began

    def import_dependencies() -> float:
        began = time.perf_counter()
        # Leaving at once keeps the interpreter's shutdown out of the time.
        subprocess.run([sys.executable, "-c", f"{_DEPENDENCIES}, os; os._exit(0)"], check=True)
        return time.perf_counter() - began

    start()
    compiled = _compiled_kernels()
    ours, yardstick = map(
        median, zip(*((start(), import_dependencies()) for _ in range(ROUNDS)), strict=True)
    )
    yield Result(
        "A restart to the first recommendation",
        f"{ours:.2f} s, compiling {len(_compiled_kernels() - compiled)} kernels",
        f"{yardstick:.2f} s to import the dependencies",
        ours / yardstick,
        at_most=2,
    )


def beside_bare(
    name: str, store: Path, load: Callable[[], Throughput], seconds: int, target: float
) -> Result:
    """The two take turns, and each is given its median round."""
    with serving(store, BARE) as bare:
        rounds = [(load(), saturate(bare, ["/readyz"], seconds)) for _ in range(ROUNDS)]
    ours, yardstick = map(median, zip(*rounds, strict=True))
    ratio = ours.per_second / yardstick.per_second
    return Result(name, str(ours), f"{yardstick} on a bare route", ratio, at_least=target)


def ids_in(store: Path) -> tuple[list[str], list[str]]:
    with Database(f"sqlite:///{store}") as database:
        users, items = ids_by_key(database)
    return list(users.values()), list(items.values())


def list_path(user: str) -> str:
    return f"/v1/users/{quote(user, safe='')}/recommendations?k=10"


def _list_paths(store: Path) -> list[str]:
    users = np.random.default_rng(0).permutation(ids_in(store)[0])
    return list(map(list_path, users))


def _meet_everyone(server: Server, paths: list[str]) -> None:
    """A user's first request reads their history, which the process then remembers until it changes."""
    print(f"  Users' first requests: {complete(server, [[path] for path in paths])}")


def _retrain(server: Server, path: str) -> None:
    server.retrain()
    server.call("GET", path)
    time.sleep(0.5)  # The requests that waited for the new model count too.


def _spread(seconds: np.ndarray) -> str:
    return f"median {1e3 * np.median(seconds):.2f}, slowest {1e3 * seconds.max():.0f}"


def _compiled_kernels() -> set[tuple[Path, int]]:
    return {(file, file.stat().st_mtime_ns) for file in _cache_root().rglob("*.nbc")}


def _fsync_seconds(folder: Path) -> float:
    times = []
    with (folder / "appended").open("wb", buffering=0) as file:
        for _ in range(200):
            began = time.perf_counter()
            file.write(bytes(4096))
            os.fsync(file.fileno())
            times.append(time.perf_counter() - began)
    return median(times)
