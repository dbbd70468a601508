"""Ratings predicted at the moment when each was given: RMSE and interval coverage.

    python -m benchmarks.next_ratings FOLDER/SET ... [--only NAME ...]

A set that is cut in time is replayed: each rating of its future is predicted, and then taken in as a server
would, with no refit. Of the peers only the running biases can take it in too. A random split is given with
its dates. A peer with several candidates is credited with its best on the test part, which flatters it.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.splits import Part, Split
from rankfill._core.codes import RATING, SECOND
from rankfill._core.data.actions import Actions
from rankfill._core.data.dataset import Dataset
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.model.factor_model import FactorModel
from rankfill._core.model.time_model import TimeModel
from rankfill._core.model.timed import ItemTotals
from rankfill._core.recommend.list_model import ListModel
from rankfill._core.recommend.live.state import NewItems
from rankfill._core.recommend.recommender import Recommender
from rankfill._core.recommend.users.history import History
from rankfill._core.training.factor_fit import fit_factors
from rankfill._core.training.request import FitRequest


def _replay(split: Split, model: FactorModel) -> np.ndarray:
    """A row for each of the four figures of a prediction."""
    rows, times = Part(*map(np.append, split.train, split.test)), np.concatenate(split.times) * SECOND
    (users, items), lists, figures = split.shape, ListModel.blank(model.scale), []
    counts, sums = np.zeros(rows.items.max() + 1, np.int64), np.zeros(rows.items.max() + 1)
    rows_of, recommender = defaultdict(list), None
    for row, (user, item, rating) in enumerate(zip(*(column.tolist() for column in rows), strict=True)):
        theirs = rows_of[user]
        if row >= len(split.train.ratings):
            new_items = NewItems(counts[items:], sums[items:] / np.maximum(counts[items:], 1))
            recommender = recommender or Recommender(model, lists, new_items)
            known = rows.select(np.array(theirs, np.int64))
            query = recommender.query(
                History.of_ratings(known.items, known.ratings, times[theirs]),
                row=user if user < users and len(theirs) == model.users.count[user] else -1,
                at=int(times[row]),
            )
            asked = np.array([item])
            figures.append(recommender.predict_for(query, asked, ItemTotals(counts[asked], sums[asked])))
        theirs.append(row)
        counts[item], sums[item] = counts[item] + 1, sums[item] + rating
        if item >= items:
            recommender = None
    return np.hstack(figures)


def _predict(split: Split, model: FactorModel, *, dated: bool = True) -> np.ndarray:
    if split.is_in_time:
        return _replay(split, model)
    users, items = (np.where(split.test[side] < split.shape[side], split.test[side], -1) for side in (0, 1))
    moments = split.times[1] * SECOND if dated else None
    return np.array(Recommender(model, ListModel.blank(model.scale)).predict(users, items, moments=moments))


def _rankfill(split: Split) -> dict[str, float]:
    (users, items, ratings), truth = split.train, split.test.ratings
    log = Actions.of(users, items, np.full(len(users), RATING), ratings, split.times[0] * SECOND, split.shape)
    with serial_blas():
        model, report = fit_factors(Dataset(log.ratings(), log), FitRequest(), None)
    rating, _, low, high = _predict(split, model)
    is_held, is_new = (low <= truth) & (truth <= high), split.test.users >= split.shape[0]
    figures = {
        "RMSE": split.rmse(rating),
        "apart from time": split.rmse(_predict(split, replace(model, time=TimeModel()))[0]),
        "coverage": is_held.mean(),
    }
    if split.is_in_time:
        return figures | {"of new users": is_held[is_new].mean(), "reported": report.validation.latest.rmse}
    rating, _, low, high = _predict(split, model, dated=False)
    return figures | {
        "for now": split.rmse(rating),
        "its coverage": np.mean((low <= truth) & (truth <= high)),
    }


def _running(split: Split) -> dict[str, float]:
    return {"RMSE": min(map(split.rmse, peers.running_bias_candidates(split)))} if split.is_in_time else {}


CONTENDERS: dict[str, Callable[[Split], dict[str, float]]] = {
    "rankfill": _rankfill,
    "running": _running,
    "surprise": lambda split: {"RMSE": split.rmse(peers.surprise_svd(split))},
    # No day of the future is among those that it could learn.
    "myfm": lambda split: {"RMSE": split.rmse(peers.myfm_gibbs(split, with_days=not split.is_in_time))},
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sets", type=Path, nargs="+", help="folders of dated ratings")
    parser.add_argument("--only", nargs="+", choices=CONTENDERS, default=[*CONTENDERS])
    arguments = parser.parse_args()
    for split in map(Split.read, arguments.sets):
        for contender in arguments.only:
            if figures := CONTENDERS[contender](split):
                told = ", ".join(f"{key} {value:.4f}" for key, value in figures.items())
                print(
                    f"{split.name:16} {'replay' if split.is_in_time else 'split':6} {contender:9} {told}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
