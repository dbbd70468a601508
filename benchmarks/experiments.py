"""Simulated experiments: how often equal arms get a winner, and how many users a true difference takes.

    python -m benchmarks.experiments [--runs 1000]

Each user is shown three lists of ten, and takes a shown item with a chance of their own, which is 3% on
average and differs widely between users. One take in five is a purchase, whose revenue has a heavy tail
(Pareto with the index 1.5). The better arm's items are taken 10% more often. Interleaving shows each user
half of each arm.
"""

import argparse
from typing import NamedTuple

import numpy as np

from rankfill._core.feedback.confidence import Lift, Sample, compare_preferences, compare_split, winner

METHODS = "split", "interleave", "revenue"
_SHOWN, _USUAL_CHANCE, _PURCHASES = 30, 0.03, 0.2


class Verdict(NamedTuple):
    winner: int
    users: int


def first_verdict(
    method: str, rng: np.random.Generator, lift: float, users: int, looks: int
) -> Verdict | None:
    """The looks are evenly spaced in the logarithm of the users, from 100 on."""
    chances = np.minimum(rng.gamma(0.7, _USUAL_CHANCE / 0.7, users), 0.5)
    if method == "interleave":
        outcomes = rng.binomial(_SHOWN // 2, chances * (1 + lift)) - rng.binomial(_SHOWN // 2, chances)
    else:
        arms = rng.integers(2, size=users)
        outcomes = rng.binomial(_SHOWN, chances * (1 + lift * arms))
    if method == "revenue":
        buyers = np.repeat(np.arange(users), rng.binomial(outcomes, _PURCHASES))
        outcomes = np.bincount(buyers, 10 * (1 + rng.pareto(1.5, len(buyers))), users)
    for size in np.geomspace(100, users, looks).astype(int).tolist():
        seen = outcomes[:size]
        lifts: list[Lift | None]
        if method == "interleave":
            lifts = [compare_preferences(np.count_nonzero(seen < 0), np.count_nonzero(seen > 0), size)]
        else:
            lifts = compare_split([_sample(seen[arms[:size] == arm]) for arm in (0, 1)])
        if (named := winner(lifts)) is not None:
            return Verdict(named, size)
    return None


def _sample(outcomes: np.ndarray) -> Sample:
    return Sample(*(each.astype(float) for each in np.unique(outcomes, return_counts=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--runs", type=int, default=1000, help="between equal arms; a tenth as many have a difference"
    )
    runs = parser.parse_args().runs
    for method in METHODS:
        rng = np.random.default_rng(0)
        alarms = sum(first_verdict(method, rng, 0, 20_000, 50) is not None for _ in range(runs))
        found = [first_verdict(method, rng, 0.1, 300_000, 50) for _ in range(runs // 10)]
        needed = np.quantile(
            [each.users if each and each.winner else np.inf for each in found], (0.5, 0.8), method="higher"
        )
        print(
            f"{method}: {alarms} of {runs} experiments between equal arms named a winner in 50 looks at up "
            f"to 20,000 users. A lift of 10% was found by {needed[0]:,.0f} users in half of the runs, and by "
            f"{needed[1]:,.0f} in 80%."
        )


if __name__ == "__main__":
    main()
