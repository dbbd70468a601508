"""`rankfill.complete` beside scikit-learn's imputers.

python -m benchmarks.tables accuracy [TABLE...]   error and coverage, on scikit-learn's own tables
python -m benchmarks.tables speed [ROWSxCOLUMNS...]
python -m benchmarks.tables memory [ROWSxCOLUMNS]
"""

import resource
import sys
import warnings
from functools import partial

import numpy as np
from sklearn import datasets
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

import rankfill
from benchmarks.results import Result, timed

PEERS = {
    "iterative": IterativeImputer(),
    "knn": KNNImputer(),
    "forest": IterativeImputer(ExtraTreesRegressor(40, max_features=0.5, random_state=0), max_iter=4),
}


def accuracy(*names: str) -> None:
    print("| Table | Rankfill | Iterative | KNN | Forest | Share within the 90% intervals |")
    for name in names or ("iris", "wine", "diabetes", "breast_cancer"):
        rng, scores = np.random.default_rng(2024), []
        whole = rng.permutation(getattr(datasets, f"load_{name}")().data)
        whole = whole[:, whole.std(axis=0) > 0]
        whole = (whole - whole.mean(axis=0)) / whole.std(axis=0)
        for share in 0.2, 0.5:
            hidden = rng.random(whole.shape) < share
            done = rankfill.complete(table := np.where(hidden, np.nan, whole))
            filled = [done.table, *(peer.fit_transform(table) for peer in PEERS.values())]
            held = ((done.low <= whole) & (whole <= done.high))[hidden].mean()
            scores.append([*(np.sqrt(np.mean((each - whole)[hidden] ** 2)) for each in filled), held])
        print(f"| `{name}` |", *(f"{score:.3f} |" for score in np.mean(scores, axis=0)), flush=True)


def made_up(shape: str, curved: bool) -> np.ndarray:
    """Of rank 6 with noise, and a fifth hidden. A curved one takes every method, and so the most time."""
    (height, width), rng = map(int, shape.split("x")), np.random.default_rng(0)
    table = rng.normal(size=(height, 6)) @ rng.normal(size=(6, width))
    for column in table.T:
        column[:] = (3 * np.sin(column / 2) if curved else column) + rng.normal(0, 0.5, height)
        column[rng.random(height) < 0.2] = np.nan
    return table


def speed(*shapes: str) -> None:
    rankfill.complete(made_up("100x10", curved=True))
    for shape in shapes or ("200x50", "1000x50", "5000x50", "1000x100"):
        for curved in False, True:
            table = made_up(shape, curved)
            ours, _ = timed(partial(rankfill.complete, table))
            theirs, _ = timed(partial(IterativeImputer().fit_transform, table))
            name = f"{shape}, {'curved' if curved else 'linear'}"
            print(
                Result(name, f"{ours:.2f} s", f"IterativeImputer's {theirs:.2f} s", ours / theirs, at_most=1)
            )


def memory(shape: str = "100000x100") -> None:
    def peak() -> int:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    rankfill.complete(made_up("100x10", curved=True))
    before, table = peak(), made_up(shape, curved=True)
    seconds, _ = timed(partial(rankfill.complete, table))
    ours = f"{(peak() - before) / 1e6:.0f} MB with the table itself, in {seconds:.1f} s"
    yardstick = f"the table's {table.nbytes / 1e6:.0f} MB"
    print(Result(f"{shape}, peak memory", ours, yardstick, (peak() - before) / table.nbytes, at_most=5))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    {"accuracy": accuracy, "speed": speed, "memory": memory}[sys.argv[1]](*sys.argv[2:])
