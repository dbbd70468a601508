"""A first start, with no store and nothing compiled."""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from benchmarks.results import Result, timed
from benchmarks.serving.servers import Server, serving

_IDLE_SECONDS = 60
_RATINGS = [("ada", "alien", 5), ("ada", "brazil", 3), ("bob", "alien", 4), ("bob", "casino", 1)]


def first_minute(folder: Path) -> Iterator[Result]:
    """Four ratings are posted a minute after the start. Their first list is timed beside a second model's."""
    cache, began = folder / "kernels", time.time()
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(cache)), serving(folder / "first.db") as server:
        ready = time.time() - began
        time.sleep(max(_IDLE_SECONDS - ready, 0))
        first, second = (timed(lambda: _to_a_list(server))[0] for _ in range(2))
    compiled = max(file.stat().st_mtime for file in cache.rglob("*.nbc")) - began
    print(f"  Ready after {ready:.1f} s. The first list took {first:.2f} s, and the next {second:.2f} s.")
    times = f"{compiled:.0f} s after the start", f"{_IDLE_SECONDS} s"
    yield Result("The last kernel is compiled", *times, compiled / _IDLE_SECONDS, at_most=1)


def _to_a_list(server: Server) -> None:
    rows = [{"user": user, "item": item, "rating": rating} for user, item, rating in _RATINGS]
    server.call("POST", "/v1/ratings", rows)
    version = server.retrain()["model"]
    assert server.call("GET", "/v1/users/ada/recommendations")["model"] == version
