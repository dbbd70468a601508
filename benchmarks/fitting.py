"""How fast Rankfill fits, each figure beside a yardstick measured in the same run on the same threads.

    python -m benchmarks.fitting FOLDER/SET [--rows als gram sweep myfm retrain detection]

Ours is timed with its kernels loaded. Where a run takes seconds, the best of a few counts for both sides.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numba
import numpy as np
from scipy import sparse

from benchmarks import peers
from benchmarks.serving import servers
from benchmarks.splits import Split
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.kernels.algebra.gram import CHUNK, IN_ORDER, add_gram
from rankfill._core.kernels.memory import aligned
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.kernels.vector import LANES, load, store
from rankfill._core.model.assembly import assemble
from rankfill._core.solvers.base import Solution, run
from rankfill._core.solvers.bayes.sampler import Bayes
from rankfill._core.solvers.preparation import Prepared, prepare, standardise
from rankfill._core.solvers.registry import ALGORITHMS
from rankfill._core.training.detection import detect_rank
from rankfill._core.training.full_fit import fit
from rankfill._core.training.hyperparameters import Hyperparameters
from rankfill._core.training.request import FitRequest

Result = TypeVar("Result")

THREADS = numba.config.NUMBA_NUM_THREADS
_PENALTY, _SWEEPS = 17.0, 15


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


def solve(
    split: Split, request: FitRequest, ready: Callable[[Dataset], Prepared]
) -> tuple[Prepared, Solution]:
    """One run of a solver from the three columns, without the holdout fit, the intervals or the lists."""
    with serial_blas():
        prepared = ready(Dataset(RatingMatrix.from_triplets(*split.train)))
        problem, options = Hyperparameters().pose(prepared, request), request.solver_options
        solution = run(ALGORITHMS[request.algorithm].solver(problem, options), options).solution
    return replace(prepared, problem=problem), solution


def error_of(split: Split, prepared: Prepared, solution: Solution) -> float:
    users, items = (
        np.where(side < size, side, -1) for side, size in zip(split.test[:2], split.shape, strict=True)
    )
    model = assemble(prepared.problem, solution, prepared.scale)
    rows = (
        model.users.take_beyond(users, model.unknown_user),
        model.items.take_beyond(items, model.unknown_item),
    )
    return split.rmse(model.predict(*rows).rating)


def als(split: Split, _: Path) -> None:
    """Without a spectrum it starts as the peers do: from the biases and random factors."""
    for rank in (32, 64):
        options = {"max_sweeps": _SWEEPS, "tolerance": 0.0}
        request = FitRequest(algorithm="als", rank=rank, regularization=_PENALTY, options=options)
        ours, solved = timed(partial(solve, split, request, standardise), 5)
        spectral, from_spectrum = timed(partial(solve, split, request, prepare), 3)
        print(f"ALS rank {rank}: {ours:.2f} s, RMSE {error_of(split, *solved):.4f}")
        print(f"  with rank detection: {spectral:.2f} s, RMSE {error_of(split, *from_spectrum):.4f}")
        baseline = solved[0].problem.baseline
        penalties = [baseline.user_shrinkage, baseline.item_shrinkage, *[_PENALTY] * 4]
        settings = {
            "k": rank,
            "lambda_": penalties,
            "niter": _SWEEPS,
            "nthreads": THREADS,
            "finalize_chol": False,
        }
        for name, use_cg in (("conjugate gradient", True), ("Cholesky", False))[: 1 + (rank == 32)]:
            theirs, model = timed(
                partial(peers.cmfrec_fit, split, use_cg=use_cg, **settings), 3 if use_cg else 1
            )
            error = split.rmse(peers.cmfrec_predict(split, model))
            print(
                f"  cmfrec, {name}: {theirs:.2f} s, RMSE {error:.4f}:",
                f"{theirs / ours:.1f}×, or {theirs / spectral:.1f}× with detection",
            )


@numba.njit
def _multiply_add(cells: np.ndarray, rounds: int) -> None:
    """Twelve independent chains, more than enough to keep both of a core's units busy."""
    scale, shift = load(cells, 0), load(cells, LANES)
    a, b, c = load(cells, 2), load(cells, 3), load(cells, 4)
    d, e, f = load(cells, 5), load(cells, 6), load(cells, 7)
    g, h, i, j, k, m = a + a, b + b, c + c, d + d, e + e, f + f
    for _ in range(rounds):
        a, b, c, d = a * scale + shift, b * scale + shift, c * scale + shift, d * scale + shift
        e, f, g, h = e * scale + shift, f * scale + shift, g * scale + shift, h * scale + shift
        i, j, k, m = i * scale + shift, j * scale + shift, k * scale + shift, m * scale + shift
    store(cells, 0, a + b + c + d + e + f + g + h + i + j + k + m)


@numba.njit
def _many_grams(rows: np.ndarray, matrix: np.ndarray, rounds: int) -> None:
    for _ in range(rounds):
        add_gram(rows, IN_ORDER, len(matrix), matrix, True)


def gram(_: Split, __: Path) -> None:
    """On one core. Only the lower triangle's multiply-adds count, though the tiles do more."""
    rounds = 50_000_000
    peak = (
        rounds * 12 * LANES / timed(lambda: _multiply_add(np.full(8 * LANES, 0.5, np.float32), rounds), 4)[0]
    )
    for size in (32, 64):
        rows, rounds = aligned((CHUNK, size), np.dtype(np.float32)), 50_000
        seconds, _ = timed(partial(_many_grams, rows, np.zeros((size, size), np.float32), rounds), 4)
        rate = rounds * len(rows) * size * (size + 1) / 2 / seconds
        print(
            f"Gram, width {size}: {rate / 1e9:.1f} of {peak / 1e9:.1f} G multiply-adds/s: {rate / peak:.0%}"
        )


def sweep(split: Split, _: Path) -> None:
    """Both past their burn-in, so ours includes the running average."""
    import smurff

    request = FitRequest(rank=32, options={"max_sweeps": 8})
    with serial_blas():
        sampler = Bayes(
            Hyperparameters().pose(prepare(Dataset(RatingMatrix.from_triplets(*split.train))), request),
            request.solver_options,
        )
        ours = timed(lambda: [sampler.sweep() for _ in range(10)], 4)[0] / 10
    session = smurff.TrainSession(num_latent=32, num_threads=THREADS, burnin=2, nsamples=50, verbose=0)
    centred = split.train.ratings - split.train.ratings.mean()
    session.setTrain(sparse.coo_matrix((centred, split.train[:2]), split.shape), noise=smurff.AdaptiveNoise())
    session.init()
    theirs = timed(lambda: [session.step() for _ in range(4)], 3)[0] / 4
    print(
        f"A Gibbs sweep at rank 32: {ours * 1e3:.0f} ms; SMURFF {theirs * 1e3:.0f} ms: {theirs / ours:.1f}×"
    )


def myfm(split: Split, _: Path) -> None:
    """The fewest sweeps at the default rank that reach myFM's error, with rank detection and the features."""
    theirs, predicted = timed(partial(peers.myfm_gibbs, split))
    for sweeps in range(2, 100, 2):
        ours, solved = timed(partial(solve, split, FitRequest(options={"max_sweeps": sweeps}), prepare), 2)
        if (error := error_of(split, *solved)) <= split.rmse(predicted):
            break
    print(f"myFM: RMSE {split.rmse(predicted):.4f} in {theirs:.1f} s")
    print(f"  ours: RMSE {error:.4f} in {ours:.2f} s, {sweeps} sweeps: {theirs / ours:.0f}×")


def retrain(split: Split, folder: Path) -> None:
    from surprise import SVD

    trainset = peers.surprise_trainset(split)
    theirs, _ = timed(lambda: SVD(random_state=0).fit(trainset), 2)
    with tempfile.TemporaryDirectory() as scratch:
        servers.run(database := Path(scratch, "rankfill.db"), "import", str(folder / "train.csv.gz"))
        with servers.serving(database) as server:

            def from_request_to_serving() -> None:
                job = server.call("POST", "/v1/admin/retrain")
                while job["status"] in ("queued", "running"):
                    time.sleep(0.1)
                    job = server.call("GET", f"/v1/admin/jobs/{job['id']}")
                assert server.call("GET", "/v1/users/1/recommendations")["model"] == job["model"]

            ours, _ = timed(from_request_to_serving, 2)
    print(f"The default retrain: {ours:.1f} s; Surprise SVD {theirs:.1f} s: {ours / theirs:.1f}× its time")


def detection(split: Split, _: Path) -> None:
    """A fit detects twice: on the trial's ratings, and on all. A whole retrain takes a little longer."""
    ratings = RatingMatrix.from_triplets(*split.train)
    once, _ = timed(partial(detect_rank, ratings), 2)
    whole = fit(Dataset(ratings), FitRequest()).report.seconds
    print(f"{split.name}: detection 2 × {once:.2f} s of a fit of {whole:.1f} s: {2 * once / whole:.0%}")


ROWS = {row.__name__: row for row in (als, gram, sweep, myfm, retrain, detection)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=[*ROWS])
    arguments = parser.parse_args()
    for folder in arguments.folders:
        split = Split.read(folder)
        fit(Dataset(RatingMatrix.from_triplets(*(column[:3000] for column in split.train))), FitRequest())
        for row in arguments.rows:
            ROWS[row](split, folder.resolve())


if __name__ == "__main__":
    main()
