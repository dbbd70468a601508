"""MovieLens 1M: test error against sweeps (GaBP's figure 7, CBMF's figure 5), and time at a high rank."""

import time
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.papers.experiment import Experiment, Panel, Results, Tally
from benchmarks.papers.running import follow, pose, random_start, ratings_rmse
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.kernels.threads import use_threads
from rankfill._core.training.factor_fit import fit_factors
from rankfill._core.training.request import FitRequest

RANK, MOST_RATINGS_OF_SPARSE_USER = 10, 30
FAMILIES = {
    "gabp": ("gabp", "als-mp", "approx-gabp", "approx-als-mp"),
    "cbmf": ("cbmf", "acbmf", "als", "sgd"),
}


def read_split(folder: Path) -> tuple[RatingMatrix, RatingMatrix]:
    """train.csv.gz and test.csv.gz, with the columns user, item and rating."""
    parts = [pyarrow.csv.read_csv(folder / f"{part}.csv.gz") for part in ("train", "test")]
    table, count = pa.concat_tables(parts), len(parts[0])
    users, items = (np.unique(table[name].to_numpy(), return_inverse=True)[1] for name in ("user", "item"))
    values, shape = table["rating"].to_numpy(), (users.max() + 1, items.max() + 1)
    train, test = (
        RatingMatrix.from_triplets(users[part], items[part], values[part], shape)
        for part in (slice(count), slice(count, None))
    )
    return train, test


def learning_curves(train: RatingMatrix, test: RatingMatrix, sweeps=30) -> Results:
    tally = Tally()
    sparse = train.pattern.user_counts + test.pattern.user_counts <= MOST_RATINGS_OF_SPARSE_USER
    subset = [part.select(sparse[part.users]) for part in (train, test)]
    for users, penalty, (seen, unseen) in (("all", 3.0, (train, test)), ("sparse", 1.62, subset)):
        # The ratings keep their mean, so the start is positive and its product about their size.
        level = np.sqrt(seen.values.mean() / RANK)
        start = tuple(level + side for side in random_start(seen.shape, RANK, 0, stddev=0.1))
        rmse = partial(ratings_rmse, unseen)
        for family, names in FAMILIES.items():
            for name in names:
                errors = follow(name, pose(seen, RANK, penalty, start), rmse, sweeps)
                tally.add_curve(f"{family} {users}", name, range(1, sweeps + 1), errors[1:])
    return tally.means()


def high_rank(train: RatingMatrix, _test: RatingMatrix, ranks=(32, 256), users=1500) -> Results:
    """Whole fits with every default but the rank. Processor time is a multiple of ALS's at that rank."""
    tally, kept = Tally(), train.users < users
    shape = min(users, train.shape[0]), train.shape[1]
    dataset = Dataset(
        RatingMatrix.from_triplets(train.users[kept], train.items[kept], train.values[kept], shape)
    )
    for rank in ranks:
        seconds = {}
        for name in ("als", "acbmf", "sgd"):
            request = FitRequest(algorithm=name, rank=rank)
            with use_threads(1):
                # One sweep first, so that compiling is not timed.
                fit_factors(
                    dataset,
                    request.model_copy(update={"regularization": 10.0, "options": {"max_sweeps": 1}}),
                    None,
                )
                started = time.process_time()
                report = fit_factors(dataset, request, None).report
                seconds[name] = time.process_time() - started
            tally.add("time", name, rank, seconds[name] / seconds["als"])
            tally.add("error", name, rank, report.validation.rmse)
    return tally.means()


EXPERIMENTS = [
    Experiment(
        "movielens",
        learning_curves,
        {
            f"{family} {users}": Panel(title, "sweep", "test RMSE", top=top)
            for users, title, top in (
                ("all", "All users, λ = 3", 0.96),
                ("sparse", "Users with at most 30 ratings, λ = 1.62", 1.6),
            )
            for family in FAMILIES
        },
        needs_ratings=True,
    ),
    Experiment(
        "movielens-high-rank",
        high_rank,
        {
            "time": Panel(
                "A whole fit of 1,500 users", "rank", "processor time, as a multiple of ALS's", log="x"
            ),
            "error": Panel("Its error", "rank", "validation RMSE", log="x"),
        },
        needs_ratings=True,
    ),
]
