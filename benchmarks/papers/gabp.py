"""Okajima and Kabashima 2021: Gaussian belief propagation. Every column has c entries, and every row 2·c."""

from itertools import product

import numpy as np

from benchmarks.papers.experiment import Experiment, Panel, Results, Tally
from benchmarks.papers.running import build, factors_of, follow, pose, random_start, solve
from rankfill._core.solvers.base import FitProblem, run
from rankfill._core.theory.planted import Noise, Planted, plant
from rankfill._core.theory.population import Ensemble, population_nrmse

RANK = 10
SLIGHT_NOISE, SLIGHT_PENALTY = Noise(0.01), 0.01**2
GAUSSIAN_STDDEVS = (0.01, 0.1, 1)
# The λ of the paper's figure 5, by the σ of the sparse noise.
SPARSE_PENALTIES = {5: {"gabp": 1.85, "als-mp": 4.91}, 10: {"gabp": 1.85, "als-mp": 14.8}}
PENALTY_SWEEP = (0.5, 1, 1.5, 2, 2.5, 3.5, 5, 7, 10, 15, 20, 25)


def gaussian_noise(
    rows=500, stddevs=GAUSSIAN_STDDEVS, degrees=(16, 18, 20, 30), samples=2, pool=2000
) -> Results:
    tally = Tally()
    for stddev, degree, name in product(stddevs, degrees, ("gabp", "als-mp")):
        panel, noise, penalty = f"σ = {stddev}", Noise(stddev), stddev**2
        for seed in range(samples):
            planted, problem = _case(rows, degree, noise, penalty, seed)
            tally.add(panel, name, degree, planted.nrmse(*solve(name, problem, max_sweeps=150)))
        tally.add(
            panel, f"population dynamics, {name}", degree, _predicted(name, degree, noise, penalty, pool)
        )
    return tally.means()


def damping(rows=500, sweeps=80, samples=4, pool=2000) -> Results:
    tally = Tally()
    for name in ("gabp", "als-mp"):
        for gamma, seed in product((0.0, 0.1), range(samples)):
            planted, problem = _case(rows, 19, SLIGHT_NOISE, SLIGHT_PENALTY, seed)
            errors = follow(name, problem, planted.nrmse, sweeps, damping=gamma)
            tally.add_curve(name, f"γ = {gamma:g}", range(sweeps + 1), errors)
        predicted = _predicted(name, 19, SLIGHT_NOISE, SLIGHT_PENALTY, pool)
        tally.add_curve(name, "population dynamics", (0, sweeps), (predicted, predicted))
    return tally.means()


def approximate(rows=500, degrees=(20, 21, 22, 23, 24, 26), dampings=(0.0, 0.5), samples=4) -> Results:
    tally = Tally()
    for degree, seed in product(degrees, range(samples)):
        planted, problem = _case(rows, degree, SLIGHT_NOISE, SLIGHT_PENALTY, seed)
        for name, gamma in product(("approx-gabp", "approx-als-mp"), dampings):
            solver, options = build(name, problem, damping=gamma, max_sweeps=200)
            error = planted.nrmse(*factors_of(run(solver, options).solution))
            # A run that had to raise its damping has failed at this one.
            tally.add(name, f"γ = {gamma:g}", degree, error < 0.01 and solver.damping == gamma)
    return tally.means()


def sparse_noise(rows=500, degrees=(30, 40, 60), penalties=PENALTY_SWEEP, samples=2, pool=2000) -> Results:
    tally = Tally()
    for stddev, chosen in SPARSE_PENALTIES.items():
        noise = Noise(stddev, share=0.1)
        for name, penalty in product(chosen, penalties):
            tally.add(f"sweep {stddev}", name, penalty, _predicted(name, 40, noise, penalty, pool))
        for (name, penalty), degree in product(chosen.items(), degrees):
            for seed in range(samples):
                planted, problem = _case(rows, degree, noise, penalty, seed)
                for form, gamma in ((name, 0.1), (f"approx-{name}", 0.5)):
                    error = planted.nrmse(*solve(form, problem, damping=gamma, max_sweeps=60))
                    tally.add(f"solvers {stddev}", form, degree, error)
            predicted = _predicted(name, degree, noise, penalty, pool)
            tally.add(f"solvers {stddev}", f"population dynamics, {name}", degree, predicted)
    return tally.means()


def collapse(penalties=(26, 29, 30, 30.5, 31, 32, 36), pool=2000) -> Results:
    """Near the jump the messages linger before they vanish, so this takes many more sweeps."""
    tally, noise = Tally(), Noise(5, share=0.1)
    for name, penalty in product(("gabp", "als-mp"), penalties):
        tally.add("collapse", name, penalty, _predicted(name, 40, noise, penalty, pool, sweeps=100))
    return tally.means()


def _case(rows: int, degree: int, noise: Noise, penalty: float, seed: int) -> tuple[Planted, FitProblem]:
    shape = rows, 2 * rows
    planted = plant(shape, RANK, degree * shape[1], noise, sampling="regular", seed=seed)
    return planted, pose(planted.ratings, RANK, penalty, random_start(shape, RANK, seed))


def _predicted(name: str, degree: int, noise: Noise, penalty: float, pool: int, sweeps: int = 25) -> float:
    ensemble = Ensemble(RANK, 2 * degree, degree, noise)
    errors = population_nrmse(ensemble, penalty, cautious=name == "gabp", sweeps=sweeps, size=pool)
    return float(np.mean(errors[-4:]))


EXPERIMENTS = [
    Experiment(
        "gabp-gaussian-noise",
        gaussian_noise,
        {
            f"σ = {stddev}": Panel(
                f"Gaussian noise, σ = {stddev}", "c", "nRMSE", log="y", references=("population",)
            )
            for stddev in GAUSSIAN_STDDEVS
        },
    ),
    Experiment(
        "gabp-damping",
        damping,
        {
            name: Panel(f"{name} at c = 19, σ = 0.01", "sweep", "nRMSE", log="y", references=("population",))
            for name in ("gabp", "als-mp")
        },
    ),
    Experiment(
        "gabp-approximate",
        approximate,
        {
            name: Panel(f"{name}: nRMSE < 0.01", "c", "share of matrices")
            for name in ("approx-gabp", "approx-als-mp")
        },
    ),
    Experiment(
        "gabp-sparse-noise",
        sparse_noise,
        {
            f"sweep {stddev}": Panel(f"Population dynamics at c = 40, σ = {stddev}", "λ", "nRMSE", log="x")
            for stddev in SPARSE_PENALTIES
        }
        | {
            f"solvers {stddev}": Panel(
                f"At the paper's λ, σ = {stddev}", "c", "nRMSE", references=("population",)
            )
            for stddev in SPARSE_PENALTIES
        },
    ),
    Experiment(
        "gabp-collapse",
        collapse,
        {"collapse": Panel("Population dynamics at c = 40, σ = 5, after 100 sweeps", "λ", "nRMSE")},
    ),
]
