"""How time and memory grow with the ratings, on generated ones unless a set is named.

    python -m benchmarks.growth service --millions 1 10 --database sqlite postgresql
    python -m benchmarks.growth service --millions 20 --defaults
    python -m benchmarks.growth service --set FOLDER/SET --defaults
    python -m benchmarks.growth core

`service` imports a file over HTTP and retrains, at rank 30 and 20 sweeps unless `--defaults` is given. With
that flag it also posts 1% more ratings and times the automatic refit. `core` fits 100 million ratings of
480,000 users and 18,000 items in this process. Peak memory is read from Linux.
"""

import argparse
import io
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.generated import generate
from benchmarks.importing import empty_store, peak_bytes
from benchmarks.serving.servers import RANKFILL, Server, serving
from benchmarks.splits import Part, Split
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.training.full_fit import fit
from rankfill._core.training.request import FitRequest

_FIXED = {"rank": 30, "options": {"max_sweeps": 20, "tolerance": 0.0}}


def through_the_service(ratings: Part, database: str, defaults: bool) -> None:
    count = len(ratings.users)
    late = np.random.default_rng(0).random(count) < (0.01 if defaults else 0)
    with (
        empty_store(database) as url,
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder, "unused"), (*RANKFILL, "serve", "--no-worker", "--database-url", url)) as server,
    ):
        # A few ratings first, so that no timed job loads the kernels.
        _import(server, ratings.select(~late & (np.arange(count) < 3000)))
        with _worker(url, automatic=defaults) as worker:
            _retrain(server, {"seed": 0})
            # A pinned model keeps automatic refits from getting ahead of the timed one.
            _retrain(server, {"seed": 0})
            server.call("POST", "/v1/admin/models/1/activate")
            importing = _import(server, ratings.select(~late))
            fitting = _retrain(server, {"seed": 0} if defaults else _FIXED)
            peak, model = peak_bytes(worker.pid), server.call("GET", "/v1/model")
            server.call("GET", "/v1/users/7/recommendations")
            print(
                f"{database}, {count:,} ratings: import {importing:.1f} s, retrain {fitting:.1f} s,",
                f"both {importing + fitting:.1f} s; worker peak {peak / 1e6:,.0f} MB",
                f"of {(1e9 + 100 * count) / 1e6:,.0f} allowed; {_described(model)}",
                flush=True,
            )
            if defaults:
                _import(server, ratings.select(late))
                while (warm := server.call("GET", "/v1/model"))["version"] == model["version"]:
                    time.sleep(0.5)
                seconds = _seconds(server.call("GET", "/v1/admin/jobs")["jobs"][0])
                print(
                    f"  after 1% more: {seconds:.1f} s, {seconds / fitting:.2f} of the cold one;",
                    _described(warm),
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
    scores = model["validation"]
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


def _import(server: Server, ratings: Part) -> float:
    file = io.BytesIO()
    pyarrow.csv.write_csv(pa.table(ratings._asdict()).rename_columns(["user", "item", "rating"]), file)
    started = time.perf_counter()
    with closing(HTTPConnection("127.0.0.1", server.port)) as connection:
        connection.request("POST", "/v1/ratings/import", file.getbuffer())
        if (response := connection.getresponse()).status != 200:
            raise RuntimeError(response.read())
    return time.perf_counter() - started


def _retrain(server: Server, request: dict[str, Any]) -> float:
    job = server.call("POST", "/v1/admin/retrain", request)
    while job["status"] in ("queued", "running"):
        time.sleep(0.2)
        job = server.call("GET", f"/v1/admin/jobs/{job['id']}")
    if job["status"] != "succeeded":
        raise RuntimeError(job)
    return _seconds(job)


def _seconds(job: dict[str, Any]) -> float:
    return (
        datetime.fromisoformat(job["finished_at"]) - datetime.fromisoformat(job["started_at"])
    ).total_seconds()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("through", choices=["service", "core"])
    parser.add_argument("--millions", type=float, nargs="+")
    parser.add_argument("--database", nargs="+", choices=["sqlite", "postgresql"], default=["sqlite"])
    parser.add_argument("--defaults", action="store_true")
    parser.add_argument("--set", type=Path)
    arguments = parser.parse_args()
    if arguments.set:
        for database in arguments.database:
            through_the_service(Split.read(arguments.set).train, database, arguments.defaults)
        return
    for millions in arguments.millions or ([100] if arguments.through == "core" else [1, 10]):
        count = int(millions * 1e6)
        if arguments.through == "core":
            through_the_core(count, (int(count * 0.0048), int(1.8 * count**0.5)))
            continue
        ratings = generate(count)
        for database in arguments.database:
            through_the_service(ratings, database, arguments.defaults)


if __name__ == "__main__":
    main()
