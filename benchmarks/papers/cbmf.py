"""Noguchi and Kabashima 2019: cavity-based matrix factorisation. A column has c entries on average."""

import time
from itertools import product

import numpy as np

from benchmarks.papers.experiment import Experiment, Panel, Results, Tally
from benchmarks.papers.running import Factors, build, follow, pose, random_start, solve, svd_start
from rankfill._core.errors import FitError
from rankfill._core.kernels.threads import use_threads
from rankfill._core.theory.planted import Noise, Planted, plant, product_distance

RANK, NOISE, PENALTY, SUCCESS = 10, Noise(0.3), 0.01, 0.15
FOUR = ("cbmf", "acbmf", "als", "sgd")


def reconstruction(rows=500, degrees=(24, 26, 28, 32, 40), inner=(5, 20), starts=10, samples=2) -> Results:
    tally = Tally()
    for degree, seed in product(degrees, range(samples)):
        planted = _planted(rows, degree, seed)
        # The paper does not say how large its starts are, and that matters, so half are large and half small.
        randoms = [
            random_start(planted.ratings.shape, RANK, starts * seed + n, stddev=(0.1, 1.0)[n % 2])
            for n in range(starts)
        ]
        for name in FOUR:
            best = _best_error(name, planted, randoms, max_sweeps=400)
            tally.add("rate", name, degree, best <= SUCCESS)
            tally.add("error", name, degree, best)
            if name in ("acbmf", "als"):
                tally.add("inner", name, degree, best)
            from_svd = _best_error(name, planted, [svd_start(planted.ratings, RANK)], max_sweeps=400)
            tally.add("svd", name, degree, from_svd)
        for count in inner:
            # As many updates as the others get, but never too few turns for ALS itself to settle.
            options = {"inner_iterations": count, "max_sweeps": max(400 // count, 60)}
            best = _best_error("acbmf", planted, randoms, **options)
            tally.add("inner", f"acbmf, {count} inner iterations", degree, best)
    results = tally.means()
    for panel in ("error", "inner", "svd"):
        results[panel]["success"] = dict.fromkeys((min(degrees), max(degrees)), SUCCESS)
    return results


def fixed_point(rows=500, sweeps=300) -> Results:
    tally, planted, penalty = Tally(), _planted(rows, 40, seed=0), 3.0
    problem = pose(planted.ratings, RANK, penalty, svd_start(planted.ratings, RANK))
    settled = solve("als", problem, max_sweeps=1000, tolerance=0.0)
    for name in ("cbmf", "acbmf"):
        distances = follow(name, problem, lambda *factors: product_distance(settled, factors), sweeps)
        tally.add_curve("distance", name, range(sweeps + 1), distances)
    return tally.means()


def cost(ranks=(16, 32, 64, 128, 256)) -> Results:
    tally, ratings = Tally(), plant((1000, 2000), RANK, 200_000, NOISE).ratings
    for name, rank in product(FOUR, ranks):
        solver, _ = build(name, pose(ratings, rank, 10.0, random_start(ratings.shape, rank, 0, stddev=0.3)))
        seconds = []
        with use_threads(1):
            for _ in range(5):
                started = time.process_time()
                solver.sweep()
                seconds.append(time.process_time() - started)
        tally.add("time", name, rank, 1000 * min(seconds))
    return tally.means()


def relative_error(planted: Planted, factors: Factors) -> float:
    """The paper's measure, which is against the whole matrix with its noise."""
    noisy = planted.users @ planted.items.T
    noisy += planted.noise.draw(np.random.default_rng(1), noisy.shape)
    noisy[planted.ratings.users, planted.ratings.items] = planted.ratings.values
    return float(np.linalg.norm(noisy - factors[0] @ factors[1].T) / np.linalg.norm(noisy))


def _planted(rows: int, degree: int, seed: int) -> Planted:
    return plant((rows, 2 * rows), RANK, degree * 2 * rows, NOISE, seed=seed)


def _best_error(name: str, planted: Planted, starts: list[Factors], **options) -> float:
    """The least error over the starts, up to the first success. None counts as worse than predicting zero."""
    best = 1.0
    for start in starts:
        try:
            factors = solve(name, pose(planted.ratings, RANK, PENALTY, start), **options)
        except FitError:
            continue
        if (best := min(best, relative_error(planted, factors))) <= SUCCESS:
            break
    return best


def _errors(title: str) -> Panel:
    return Panel(title, "c", "relative RMSE", references=("success",))


EXPERIMENTS = [
    Experiment(
        "cbmf-reconstruction",
        reconstruction,
        {
            "rate": Panel("Success from ten random starts", "c", "share of matrices"),
            "error": _errors("The best of those starts"),
            "inner": _errors("The same with more inner iterations"),
            "svd": _errors("From one SVD start"),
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
        "cbmf-cost", cost, {"time": Panel("A sweep over 200,000 ratings", "rank", "ms of one core", log="xy")}
    ),
]
