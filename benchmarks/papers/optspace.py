"""Keshavan, Montanari and Oh 2009 and 2010: completion from a few entries, and from noisy ones."""

from collections.abc import Callable
from functools import partial
from itertools import product

from benchmarks.papers.experiment import Experiment, Panel, Results, Tally
from benchmarks.papers.running import follow, pose, ratings_rmse, svd_start
from rankfill._core.rank_detection.trimmed import top_svd, trim
from rankfill._core.theory.planted import Noise, Planted, plant

SIDE, SLIGHT_NOISE = 600, 0.001
# The factors have variance 20/√n.
STRENGTH = 20 / SIDE**0.5


def trimming(side=10_000, sweeps=100) -> Results:
    """The paper does not say how its factors were drawn, and that decides whether trimming is enough."""
    tally = Tally()
    for factors in ("±1", "Gaussian"):
        planted = plant(
            (side, side),
            3,
            30 * side,
            sampling="heavy-tailed",
            strengths=(1, 1.1, 1.2),
            signs=factors == "±1",
        )
        for name, ratings in (("as revealed", planted.ratings), ("trimmed", trim(planted.ratings))):
            tally.add_curve(factors, name, range(1, 13), top_svd(ratings, 12).values)
        errors = follow("optspace", pose(planted.ratings, 3, 0.0), planted.rmse, sweeps)
        tally.add_curve("exact", f"{factors} factors", range(sweeps + 1), errors)
    return tally.means()


def noisy(degrees=(40, 80, 120, 160, 240, 400), ranks=(1, 2, 4, 6, 8, 10), samples=5) -> Results:
    tally = Tally()
    cases = [("entries", degree, 2, degree) for degree in degrees] + [
        ("rank", rank, rank, 120) for rank in ranks
    ]
    for (panel, x, rank, degree), seed in product(cases, range(samples)):
        planted = _planted(rank, degree, 1.0, seed)
        tally.add(panel, "projection", x, planted.rmse(*svd_start(planted.ratings, rank)))
        errors = _descend(planted, planted.rmse, 20)
        for sweeps in (0, 1, 3, 10, 20):
            tally.add(panel, f"iteration {sweeps}" if sweeps else "S refitted", x, errors[sweeps])
        tally.add(panel, "oracle bound", x, planted.oracle_rmse)
    for degree, seed in product((80, 160), range(samples)):
        planted = _planted(2, degree, SLIGHT_NOISE, seed)
        for panel, score in (("decay", planted.rmse), ("fit", partial(ratings_rmse, planted.ratings))):
            tally.add_curve(panel, f"{degree} entries a row", range(31), _descend(planted, score, 30))
        tally.add_curve("decay", f"oracle bound at {degree}", (0, 30), 2 * [planted.oracle_rmse])
    tally.add_curve("fit", "σ", (0, 30), 2 * [SLIGHT_NOISE])
    return tally.means()


def _planted(rank: int, degree: int, stddev: float, seed: int) -> Planted:
    return plant((SIDE, SIDE), rank, degree * SIDE, Noise(stddev), strengths=STRENGTH, seed=seed)


def _descend(planted: Planted, score: Callable[..., float], sweeps: int) -> list[float]:
    return follow("optspace", pose(planted.ratings, planted.rank, 0.0), score, sweeps, precondition=False)


EXPERIMENTS = [
    Experiment(
        "optspace-trimming",
        trimming,
        {
            "±1": Panel("Heavy-tailed rows, ±1 factors", "place", "singular value"),
            "Gaussian": Panel("Heavy-tailed rows, Gaussian factors", "place", "singular value"),
            "exact": Panel("Completing those matrices", "iteration", "RMSE", log="y"),
        },
    ),
    Experiment(
        "optspace-noise",
        noisy,
        {
            "entries": Panel("Rank 2, σ = 1", "entries a row", "RMSE", references=("oracle",)),
            "rank": Panel("120 entries a row, σ = 1", "rank", "RMSE", references=("oracle",)),
            "decay": Panel("Rank 2, σ = 0.001", "iteration", "RMSE", log="y", references=("oracle",)),
            "fit": Panel(
                "The same on the revealed entries", "iteration", "fit error", log="y", references=("σ",)
            ),
        },
    ),
]
