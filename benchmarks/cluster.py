"""What a sweep costs on a Dask cluster of two worker processes on loopback, beside the same sweep locally.

    python -m benchmarks.cluster [--millions 10]

The bytes are all that crossed the loopback interface, so nothing else may use it meanwhile.
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from distributed import LocalCluster

from benchmarks.generated import generate
from benchmarks.growth import peak_bytes
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.snapshots.snapshot import Stream
from rankfill._app.worker.cluster.connection import on_cluster
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.matrix import Matrix
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.solvers.preparation import prepare
from rankfill._core.solvers.registry import ALGORITHMS
from rankfill._core.training.hyperparameters import Hyperparameters
from rankfill._core.training.request import FitRequest

_RANK, _SWEEPS = 30, 5


def measure(ratings: Matrix, where: str) -> None:
    started = time.perf_counter()
    prepared = prepare(Dataset(ratings))
    print(f"{where}: biases and rank detection {time.perf_counter() - started:.1f} s")
    for name in ("als", "bayes"):
        request = FitRequest(algorithm=name, rank=_RANK)
        solver = ALGORITHMS[name].solver(Hyperparameters().pose(prepared, request), request.solver_options)
        solver.sweep()
        started, sent = time.perf_counter(), _loopback_bytes()
        for _ in range(_SWEEPS):
            solver.sweep()
        seconds, traffic = (time.perf_counter() - started) / _SWEEPS, (_loopback_bytes() - sent) / _SWEEPS
        per_row = traffic / sum(ratings.shape)
        print(
            f"  {name}: {seconds:.2f} s and {traffic / 1e6:.0f} MB a sweep, {per_row:.0f} bytes a row",
            flush=True,
        )


def _loopback_bytes() -> int:
    return psutil.net_io_counters(pernic=True)["lo"].bytes_sent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--millions", type=float, default=10)
    ratings = RatingMatrix.from_triplets(*generate(int(parser.parse_args().millions * 1e6)))
    print(f"{len(ratings):,} ratings, {ratings.shape[0]:,} users, {ratings.shape[1]:,} items, rank {_RANK}")
    with (
        serial_blas(),
        TemporaryDirectory() as folder,
        open_database(f"sqlite:///{Path(folder, 'blocks.db')}") as database,
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        on_cluster(cluster.scheduler_address, database, "benchmark", lambda: None) as keep,
    ):
        measure(ratings, "Two threads")
        batches = iter(ratings.summarise(lambda some: some))
        measure(keep(Stream(ratings.shape, len(ratings), ratings.counts[1], batches)), "Two Dask workers")
        peaks = (f"{peak_bytes(worker.pid) / 1e6:.0f} MB" for worker in cluster.workers.values())
        print("The Dask workers' peaks:", *peaks)


if __name__ == "__main__":
    main()
