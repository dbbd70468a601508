"""Saade, Krzakala and Zdeborová 2015: matrix completion with the Bethe Hessian."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.sparse.linalg import eigsh

from benchmarks.papers.experiment import Experiment, Panel, Results, Tally
from benchmarks.papers.running import pose, random_start, solve, svd_start
from rankfill._core.arrays import Floats
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.rank_detection.bethe import Spectrum, bethe_spectrum
from rankfill._core.rank_detection.trimmed import gap_rank, top_svd, trim
from rankfill._core.theory.density import bethe_hessian, blurred_density, cavity_density
from rankfill._core.theory.planted import Planted, plant
from rankfill._core.theory.transition import threshold_constant

BLUR = 0.05


def spectrum(
    side=10_000, dense_side=2000, points=60, betas=(0.06, 0.065, 0.07, 0.075, 0.083, 0.1)
) -> Results:
    tally, grid = Tally(), np.linspace(-0.4, 5, points)
    large, small = (_centred(plant((n, n), 5, 15 * n).ratings) for n in (side, dense_side))
    beta = _spectrum(large).beta
    eigenvalues = np.linalg.eigvalsh(bethe_hessian(small, beta).toarray())
    tally.add_curve("density", "direct diagonalisation", grid, blurred_density(eigenvalues, grid, BLUR))
    tally.add_curve("density", "cavity recursion", grid, cavity_density(large, beta, grid, BLUR))
    tally.add_curve("lowest", f"β = {beta:.4f}", range(1, 9), _lowest_eigenvalues(large, beta, 8))
    tally.add_curve("lowest", "zero", (1, 8), (0, 0))
    for trial in betas:
        first, *_, fifth = _lowest_eigenvalues(large, trial, 5)
        tally.add("onset", "first", trial, first)
        tally.add("onset", "fifth", trial, fifth)
    tally.add_curve("onset", "zero", (min(betas), max(betas)), (0, 0))
    return tally.means()


def threshold(ranks=(2, 3, 4, 5, 6, 8, 10, 15, 25), population=100_000) -> Results:
    return {
        "constant": {
            "population dynamics": {rank: threshold_constant(rank, population) for rank in ranks},
            "the paper's fit": {rank: 1 + 0.812 * rank**-0.75 for rank in ranks},
        }
    }


def inferred_rank(sides=(500, 2000, 10_000), ranks=(3, 10), samples=3) -> Results:
    tally = Tally()
    for rank in ranks:
        densities = range(2, 11) if rank == 3 else range(rank - 2, 2 * rank + 1, 2)
        for side, density, seed in product(sides, densities, range(samples)):
            found = _spectrum(plant((side, side), rank, density * side, seed=seed).ratings).rank
            tally.add(f"rank {rank}", f"n = {side:,}", density, found)
        critical = rank * threshold_constant(rank, 20_000)
        tally.add_curve(f"rank {rank}", "threshold", (critical, critical + 1e-6), (0, rank))
    return tally.means()


def recovery(side=10_000, rank=3, densities=(8, 12, 16, 20, 28), samples=2) -> Results:
    tally = Tally()
    for density, seed in product(densities, range(samples)):
        planted = plant((side, side), rank, density * side, seed=seed)
        found = _spectrum(planted.ratings)
        by_gap = gap_rank(top_svd(trim(planted.ratings), 3 * rank).values)
        tally.add("rank", "Bethe Hessian", density, found.rank)
        tally.add("rank", "trimmed SVD", density, by_gap)
        for start, error in _errors_by_start(planted, found, by_gap, seed).items():
            tally.add("close", start, density, error < 1e-1)
            tally.add("exact", start, density, error < 1e-8)
    return tally.means()


def _errors_by_start(planted: Planted, found: Spectrum, by_gap: int, seed: int) -> dict[str, float]:
    ratings, rank = planted.ratings, planted.rank

    def error(columns: int, start=None, **changes) -> float:
        if columns < rank:
            return np.inf
        problem = replace(pose(ratings, columns, 0.0, start), **changes)
        return planted.rmse(*solve("macbeth", problem, max_sweeps=1000))

    from_hessian = {columns: error(columns, spectrum=found) for columns in {rank, found.rank}}
    from_svd = {columns: error(columns, svd_start(ratings, columns)) for columns in {rank, by_gap}}
    return {
        "MaCBetH, rank given": from_hessian[rank],
        "MaCBetH, rank inferred": from_hessian[found.rank],
        "trimmed SVD, rank given": from_svd[rank],
        "trimmed SVD, rank inferred": from_svd[by_gap],
        "random, rank given": error(rank, random_start(ratings.shape, rank, seed)),
    }


def _lowest_eigenvalues(centred: RatingMatrix, beta: float, count: int) -> Floats:
    hessian = bethe_hessian(centred, beta)
    return np.sort(eigsh(hessian, count, which="SA", tol=1e-3, ncv=60, v0=np.ones(hessian.shape[0]))[0])


def _centred(ratings: RatingMatrix) -> RatingMatrix:
    return ratings.with_values(ratings.values - ratings.values.mean())


def _spectrum(ratings: RatingMatrix) -> Spectrum:
    return bethe_spectrum(_centred(ratings), "even-degrees")


EXPERIMENTS = [
    Experiment(
        "macbeth-spectrum",
        spectrum,
        {
            "density": Panel(
                "The Bethe Hessian at rank 5, ε = 15", "eigenvalue", "density", references=("cavity",)
            ),
            "lowest": Panel("Its lowest eigenvalues", "place", "eigenvalue", references=("zero",)),
            "onset": Panel("Where they turn negative", "β", "eigenvalue", references=("zero",)),
        },
    ),
    Experiment(
        "macbeth-threshold",
        threshold,
        {"constant": Panel("The detectability threshold", "rank r", "C(r)", references=("the paper",))},
    ),
    Experiment(
        "macbeth-rank",
        inferred_rank,
        {
            f"rank {rank}": Panel(f"Rank {rank}", "ε", "mean inferred rank", references=("threshold",))
            for rank in (3, 10)
        },
    ),
    Experiment(
        "macbeth-recovery",
        recovery,
        {
            "close": Panel("RMSE < 0.1 at rank 3, by start", "ε", "share of matrices"),
            "exact": Panel("RMSE < 10⁻⁸", "ε", "share of matrices"),
            "rank": Panel("The inferred rank", "ε", "mean rank"),
        },
    ),
]
