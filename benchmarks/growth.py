"""How time and memory grow with the data, which is generated unless a set is named.

    python -m benchmarks.growth events --millions 1 10 --database sqlite postgresql
    python -m benchmarks.growth service --millions 1 10 --database sqlite postgresql
    python -m benchmarks.growth service --millions 20 --defaults
    python -m benchmarks.growth service --set FOLDER/SET --defaults
    python -m benchmarks.growth core

`events` imports dated events over HTTP and retrains with the defaults. Then, unless `--no-refit` is given, it
imports the next 1% and times the automatic refit. `service --defaults` does the same with ratings, and
without that flag it only retrains, at rank 30 and 20 sweeps. `core` fits 100 million ratings of 480,000 users
and 18,000 items in this process. Peak memory is read from Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks.generated import generate, generate_events
from benchmarks.importing import empty_store, peak_bytes
from benchmarks.results import Result
from benchmarks.serving.servers import RANKFILL, Server, serving
from benchmarks.splits import Part, Split
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.training.full_fit import fit
from rankfill._core.training.request import FitRequest

_FIXED = {"rank": 30, "options": {"max_sweeps": 20, "tolerance": 0.0}}
_LATE_SHARE = 0.01
_MOST_GROWTH = 1.2  # of the time for each row, from the smallest size to any other


def through_the_service(rows: pa.Table, database: str, request: dict[str, Any], refit: bool) -> float:
    """The last rows are the late ones. Returns the seconds of the import and the retrain together."""
    kind, count = "ratings" if "rating" in rows.column_names else "events", len(rows)
    early = count - int(_LATE_SHARE * count) * refit
    with (
        empty_store(database) as url,
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder, "unused"), (*RANKFILL, "serve", "--no-worker", "--database-url", url)) as server,
    ):
        # A few rows first, so that no timed job loads the kernels.
        server.upload(kind, rows[:3000])
        with _worker(url, automatic=refit) as worker:
            first = server.retrain()["model"]
            # A pinned model keeps automatic refits from getting ahead of the timed one.
            server.retrain()
            server.call("POST", f"/v1/admin/models/{first}/activate")
            importing = server.upload(kind, rows[3000:early])
            full = server.retrain(request)
            peak, allowed, fitting = peak_bytes(worker.pid), 1e9 + 100 * count, _seconds(full)
            server.call("GET", "/v1/users/7/recommendations")
            print(
                f"{database}, {count:,} {kind}: import {importing:.1f} s, retrain {fitting:.1f} s;",
                _described(server.call("GET", "/v1/model")),
            )
            sizes = f"{peak / 1e6:,.0f} MB", f"{allowed / 1e6:,.0f} MB: 1 GB and 100 bytes a row"
            print(Result("The worker's peak memory", *sizes, peak / allowed, at_most=1))
            if refit:
                server.upload(kind, rows[early:])
                print(_automatic_refit(server, full))
    return importing + fitting


def _automatic_refit(server: Server, full: dict[str, Any]) -> Result:
    deadline = time.monotonic() + 120
    while (job := server.call("GET", "/v1/admin/jobs")["jobs"][0])["id"] == full["id"]:
        if time.monotonic() > deadline:
            raise RuntimeError("No automatic refit began.")
        time.sleep(0.5)
    seconds, model = _seconds(server.finished(job)), server.call("GET", "/v1/model")
    return Result(
        f"The {'warm' if model['changes_since_cold_start'] else 'full'} refit after 1% more",
        f"{seconds:.1f} s ({_described(model)})",
        f"{_seconds(full):.1f} s for the retrain",
        seconds / _seconds(full),
        at_most=0.2,
    )


def through_the_core(count: int, shape: tuple[int, int]) -> None:
    ratings = RatingMatrix.from_triplets(*generate(count, shape))
    Path("/proc/self/clear_refs").write_text("5")  # The peak so far is the generator's.
    report = fit(Dataset(ratings), FitRequest()).report
    peak = peak_bytes(os.getpid())
    print(
        f"{len(ratings):,} ratings: {report.seconds:.0f} s, peak {peak / 1e6:,.0f} MB;",
        _described(report.model_dump()),
    )


def _described(model: dict[str, Any]) -> str:
    scores, lists = model["validation"], model["lists"]
    if not model["data"]["ratings"]:
        ours, popular = lists["model"]["ndcg"], lists["popular"]["ndcg"]
        return f"{lists['ranker']} ranker, nDCG {ours:.4f} (popular {popular:.4f})"
    return (
        f"rank {model['rank']} ({model['rank_detection']['rank']} detected), "
        f"{model['convergence']['sweeps']} sweeps, "
        f"RMSE {scores['rmse']:.4f} (biases {scores['baseline_rmse']:.4f})"
    )


@contextmanager
def _worker(url: str, automatic: bool) -> Iterator[subprocess.Popen[bytes]]:
    settings = {
        "DATABASE_URL": url,
        "AUTO_RETRAIN": str(automatic),
        "RETRAIN_FRACTION": "0.005",
        "LOG_LEVEL": "warning",
    }
    variables = os.environ | {f"RANKFILL_{name}": value for name, value in settings.items()}
    with subprocess.Popen((*RANKFILL, "worker"), env=variables) as process:
        try:
            yield process
        finally:
            process.terminate()


def _rating_table(ratings: Part) -> pa.Table:
    """With a random few moved to the end, to be the late ones."""
    is_late = np.random.default_rng(0).random(len(ratings.users)) < _LATE_SHARE
    table = pa.table(list(ratings), ["user", "item", "rating"])
    return table.take(np.argsort(is_late, kind="stable"))


def _seconds(job: dict[str, Any]) -> float:
    return (
        datetime.fromisoformat(job["finished_at"]) - datetime.fromisoformat(job["started_at"])
    ).total_seconds()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("through", choices=["events", "service", "core"])
    parser.add_argument("--millions", type=float, nargs="+")
    parser.add_argument("--database", nargs="+", choices=["sqlite", "postgresql"], default=["sqlite"])
    parser.add_argument("--defaults", action="store_true")
    parser.add_argument("--no-refit", action="store_true")
    parser.add_argument("--set", type=Path)
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    counts = [
        int(1e6 * each) for each in arguments.millions or ([100] if arguments.through == "core" else [1, 10])
    ]
    if arguments.through == "core":
        for count in counts:
            through_the_core(count, (int(count * 0.0048), int(1.8 * count**0.5)))
        return
    if arguments.through == "events":
        tables = (generate_events(count).table() for count in counts)
    else:
        tables = map(
            _rating_table, [Split.read(arguments.set).train] if arguments.set else map(generate, counts)
        )
    defaults = arguments.defaults or arguments.through == "events"
    firsts: dict[str, tuple[int, float]] = {}
    for rows in tables:
        for database in arguments.database:
            seconds = through_the_service(
                rows, database, {} if defaults else _FIXED, defaults and not arguments.no_refit
            )
            count, before = firsts.setdefault(database, (len(rows), seconds))
            if len(rows) > count:
                times = f"{seconds:.1f} s for {len(rows):,} rows", f"{before:.1f} s for {count:,}"
                most = _MOST_GROWTH * len(rows) / count
                print(
                    Result(
                        f"Growth of import and retrain on {database}", *times, seconds / before, at_most=most
                    )
                )


if __name__ == "__main__":
    main()
