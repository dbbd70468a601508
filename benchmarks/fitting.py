"""How fast Rankfill fits, each figure beside a yardstick measured in the same run on the same threads.

    python -m benchmarks.fitting FOLDER/SET [...] [--rows als gram sweep myfm libmf retrain detection]

Ours is timed with its kernels loaded. Where a run takes seconds, the best of a few counts for both sides.
"""

import argparse
import gzip
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
from scipy import sparse

from benchmarks import peers
from benchmarks.results import THREADS, Result, timed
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
from rankfill._core.training.warm_up import warm_up_fitting

_PENALTY, _SWEEPS = 17.0, 15
_SWEEPS_TRIED = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 25, 30, 40, 60)
# Each is an algorithm, a rank and λ, with the likeliest to be quickest first.
_RACERS = (
    ("bayes", 14, "auto"),
    ("bayes", 30, "auto"),
    ("bayes", 6, "auto"),
    ("als", 32, _PENALTY),
    ("sgd", 32, _PENALTY),
)


class Attempt(NamedTuple):
    seconds: float
    rmse: float
    sweeps: int

    def __str__(self) -> str:
        return f"RMSE {self.rmse:.4f} in {self.seconds:.2f} s and {self.sweeps} sweeps"


def solve(
    split: Split, request: FitRequest, ready: Callable[[Dataset], Prepared]
) -> tuple[Prepared, Solution]:
    """One run of a solver from the three columns, without the holdout fit, intervals, fold-in or lists."""
    with serial_blas():
        prepared = ready(Dataset(RatingMatrix.from_triplets(*split.train)))
        problem = replace(Hyperparameters().pose(prepared, request), folds_in=False)
        options = request.solver_options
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


def first_to_reach(goal: float, attempt: Callable[[int], Attempt], patience: float = np.inf) -> Attempt:
    """The run of the fewest sweeps whose RMSE is at most `goal`, or else the first to outlast `patience`."""
    attempt(_SWEEPS_TRIED[0])  # Loads the machine code.
    for sweeps in _SWEEPS_TRIED:
        if (outcome := attempt(sweeps)).rmse <= goal:
            return min(
                outcome,
                *(again for again in (attempt(sweeps), attempt(sweeps), outcome) if again.rmse <= goal),
            )
        if outcome.seconds > patience:
            break
    return outcome


def our_attempt(
    split: Split, request: FitRequest, ready: Callable[[Dataset], Prepared], sweeps: int
) -> Attempt:
    request = request.model_copy(update={"options": {"max_sweeps": sweeps}})
    seconds, solved = timed(partial(solve, split, request, ready))
    return Attempt(seconds, error_of(split, *solved), sweeps)


def myfm(split: Split, _: Path) -> None:
    """The fewest sweeps at the default rank that reach myFM's error, with rank detection and the features."""
    theirs, predicted = timed(partial(peers.myfm_gibbs, split))
    print(f"myFM: RMSE {(goal := split.rmse(predicted)):.4f} in {theirs:.1f} s")
    ours = first_to_reach(goal, partial(our_attempt, split, FitRequest(), prepare))
    print(f"  ours: {ours}:", f"{theirs / ours.seconds:.0f}×" if ours.rmse <= goal else "not reached")


def libmf(split: Split, _: Path, rmse: float) -> None:
    """The time from three columns to a test RMSE that rounds to `rmse`, at a given rank.

    The test part chooses the number of sweeps for both sides, and for ours the solver and the rank too.
    """

    def their_attempt(sweeps: int) -> Attempt:
        seconds, model = timed(partial(peers.libmf_fit, split, sweeps))
        return Attempt(seconds, split.rmse(peers.libmf_predict(split, model)), sweeps)

    goal, reached = rmse + 0.0005, {}
    print(f"LIBMF, rank 32: {(theirs := first_to_reach(goal, their_attempt))}")
    for algorithm, rank, penalty in _RACERS:
        request = FitRequest(algorithm=algorithm, rank=rank, regularization=penalty)
        patience = min(reached).seconds if reached else 3 * theirs.seconds
        ours = first_to_reach(goal, partial(our_attempt, split, request, standardise), patience)
        print(f"  {algorithm}, rank {rank}: {ours}")
        if ours.rmse <= goal:
            reached[ours] = f"{algorithm} at rank {rank}"
    if not reached or theirs.rmse > goal:
        print(f"RMSE {rmse} was not reached by {'LIBMF' if reached else 'any of ours'}.")
        return
    ours, name = min(reached), f"Speed to RMSE {rmse}"
    print(
        Result(
            name, f"{reached[ours]}: {ours}", f"LIBMF: {theirs}", theirs.seconds / ours.seconds, at_least=3
        )
    )


def retrain(split: Split, folder: Path) -> None:
    """Once each, since both take many seconds. A small fit first has the worker load its kernels."""
    from surprise import SVD

    trainset = peers.surprise_trainset(split)
    theirs, _ = timed(lambda: SVD(random_state=0).fit(trainset))
    with tempfile.TemporaryDirectory() as scratch, servers.serving(Path(scratch, "rankfill.db")) as server:
        with gzip.open(file := folder / "train.csv.gz") as lines:
            server.call("POST", "/v1/ratings/import", b"".join(islice(lines, 3000)))
        server.retrain()
        server.call("POST", "/v1/ratings/import", file.read_bytes())

        def from_request_to_serving() -> None:
            version = server.retrain()["model"]
            assert server.call("GET", "/v1/users/1/recommendations")["model"] == version

        ours, _ = timed(from_request_to_serving)
        rank = server.call("GET", "/v1/model")["rank"]
    times = f"{ours:.1f} s at rank {rank}", f"{theirs:.1f} s for Surprise's SVD"
    most = 1.5 if split.name == "ml-1m" else 2.5
    if len(split.train.ratings) > 300_000:
        print(Result(f"{split.name}, the default retrain", *times, ours / theirs, at_most=most))
    else:
        print(f"{split.name}, the default retrain: {times[0]}, beside {times[1]}")


def detection(split: Split, _: Path) -> None:
    """A fit detects twice: for the holdout fit, and on all ratings. A retrain takes a little longer."""
    ratings = RatingMatrix.from_triplets(*split.train)
    once, _ = timed(partial(detect_rank, ratings), 2)
    whole = fit(Dataset(ratings), FitRequest()).report.seconds
    print(f"{split.name}: detection 2 × {once:.2f} s of a fit of {whole:.1f} s: {2 * once / whole:.0%}")


ROWS = {row.__name__: row for row in (als, gram, sweep, myfm, libmf, retrain, detection)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=[*ROWS])
    parser.add_argument(
        "--rmse", type=float, default=0.846, help="of the libmf row; the default is for ml-1m"
    )
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    rows = ROWS | {"libmf": partial(libmf, rmse=arguments.rmse)}
    warm_up_fitting()
    for folder in arguments.folders:
        split = Split.read(folder)
        for row in arguments.rows:
            rows[row](split, folder.resolve())


if __name__ == "__main__":
    main()
