"""Noguchi and Kabashima 2019: cavity-based matrix factorisation. A column has c entries on average."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.papers.experiment import Experiment, Panel, Results, Tally
from benchmarks.papers.running import Factors, build, follow, pose, random_start, solve, svd_start
from rankfill._core.errors import FitError
from rankfill._core.kernels.threads import use_threads
from rankfill._core.solvers.base import FitProblem
from rankfill._core.theory.planted import Noise, Planted, plant, product_distance

RANK, NOISE, PENALTY, SUCCESS = 10, Noise(0.3), 0.01, 0.15
FOUR = ("cbmf", "acbmf", "als", "sgd")
MOST_SWEEPS = 400
# How many matrices there are at each c: more where the solvers part.
MATRICES = {24: 2, 26: 2, 27: 6, 28: 6, 32: 2}


def reconstruction(rows=500, matrices=MATRICES, starts=10) -> Results:
    tally = Tally()
    for degree, count in matrices.items():
        for seed, name in product(range(count), FOUR):
            planted = _planted(rows, degree, seed)
            best = _best(_errors(name, planted, _random_starts(planted, starts, seed)))
            tally.add("rate", name, degree, best <= SUCCESS)
            tally.add("error", name, degree, best)
            tally.add("svd", name, degree, _best(_errors(name, planted, [svd_start(planted.ratings, RANK)])))
    for panel in ("error", "svd"):
        tally.add_curve(panel, "success", (min(matrices), max(matrices)), 2 * [SUCCESS])
    return tally.means()


def inner_iterations(rows=500, degree=26, counts=(1, 5, 10), starts=10, samples=2) -> Results:
    tally = Tally()
    for seed in range(samples):
        planted = _planted(rows, degree, seed)
        randoms = _random_starts(planted, starts, seed)
        by_als = list(_errors("als", planted, randoms))
        for count in counts:
            by_acbmf = list(_errors("acbmf", planted, randoms, inner_iterations=count))
            for name, errors in (("acbmf", by_acbmf), ("als", by_als)):
                tally.add("best", name, count, min(errors))
                tally.add("mean", name, count, np.mean(errors))
    return tally.means()


def fixed_point(rows=500, sweeps=300) -> Results:
    tally, planted, penalty = Tally(), _planted(rows, 40, seed=0), 3.0
    problem = pose(planted.ratings, RANK, penalty, svd_start(planted.ratings, RANK))
    settled = solve("als", problem, max_sweeps=1000, tolerance=0.0)
    for name in ("cbmf", "acbmf"):
        distances = follow(name, problem, lambda *factors: product_distance(settled, factors), sweeps)
        tally.add_curve("distance", name, range(sweeps + 1), distances)
    return tally.means()


def cost(ranks=(32, 64, 128, 256)) -> Results:
    """Processor time, as a multiple of what `acbmf` takes at the least rank."""
    tally, ratings = Tally(), plant((1000, 2000), RANK, 200_000, NOISE).ratings
    seconds = {}
    for rank in ranks:
        problem = pose(ratings, rank, 10.0, random_start(ratings.shape, rank, 0, stddev=0.3))
        for name in FOUR:
            seconds["als, exact" if name == "als" else name, rank] = _sweep_seconds(name, problem)
        # Biases are the default, and with them ALS takes steps of conjugate gradient.
        seconds["als, conjugate gradient", rank] = _sweep_seconds("als", replace(problem, biases=True))
    for (name, rank), taken in seconds.items():
        tally.add("time", name, rank, taken / seconds["acbmf", min(ranks)])
    return tally.means()


def relative_error(planted: Planted, factors: Factors) -> float:
    """The paper's measure, which is against the whole matrix with its noise."""
    noisy = planted.users @ planted.items.T
    noisy += planted.noise.draw(np.random.default_rng(1), noisy.shape)
    noisy[planted.ratings.users, planted.ratings.items] = planted.ratings.values
    return float(np.linalg.norm(noisy - factors[0] @ factors[1].T) / np.linalg.norm(noisy))


def _planted(rows: int, degree: int, seed: int) -> Planted:
    return plant((rows, 2 * rows), RANK, degree * 2 * rows, NOISE, seed=seed)


def _random_starts(planted: Planted, count: int, seed: int) -> list[Factors]:
    """The paper does not say how large its starts are, and that matters, so half are large and half small."""
    shape = planted.ratings.shape
    return [random_start(shape, RANK, count * seed + n, stddev=(0.1, 1.0)[n % 2]) for n in range(count)]


def _errors(name: str, planted: Planted, starts: list[Factors], **options) -> Iterator[float]:
    """The error from each start. None counts as worse than predicting zero."""
    for start in starts:
        try:
            factors = solve(
                name, pose(planted.ratings, RANK, PENALTY, start), max_sweeps=MOST_SWEEPS, **options
            )
        except FitError:
            yield 1.0
        else:
            yield min(1.0, relative_error(planted, factors))


def _best(errors: Iterator[float]) -> float:
    """The least, up to the first success."""
    best = 1.0
    for error in errors:
        if (best := min(best, error)) <= SUCCESS:
            break
    return best


def _sweep_seconds(name: str, problem: FitProblem) -> float:
    solver, _ = build(name, problem)
    seconds = []
    with use_threads(1):
        for _ in range(4):
            started = time.process_time()
            solver.sweep()
            seconds.append(time.process_time() - started)
    return min(seconds)


EXPERIMENTS = [
    Experiment(
        "cbmf-reconstruction",
        reconstruction,
        {
            "rate": Panel("Success from ten random starts", "c", "share of matrices"),
            "error": Panel("The best of those starts", "c", "relative RMSE", references=("success",)),
            "svd": Panel("From one SVD start", "c", "relative RMSE", references=("success",)),
        },
    ),
    Experiment(
        "cbmf-inner-iterations",
        inner_iterations,
        {
            key: Panel(
                f"The {key} of ten starts, c = 26", "inner iterations", "relative RMSE", references=("als",)
            )
            for key in ("best", "mean")
        },
    ),
    Experiment(
        "cbmf-fixed-point",
        fixed_point,
        {
            "distance": Panel(
                "Distance from ALS's solution, c = 40, λ = 3", "sweep", "RMS difference", log="y"
            )
        },
    ),
    Experiment(
        "cbmf-cost",
        cost,
        {"time": Panel("A sweep over 200,000 ratings", "rank", "relative processor time", log="xy")},
    ),
]
