"""What users lose by being folded in, in place of a full refit.

    python -m benchmarks.fold_in FOLDER/SET [...]

A tenth of the users are left out of one fit and folded in from their training ratings. Both that and a fit
on everyone are scored on those users' test ratings.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.splits import Split
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.recommend.list_model import ListModel
from rankfill._core.recommend.recommender import Recommender
from rankfill._core.recommend.users.history import History
from rankfill._core.training.factor_fit import fit_factors
from rankfill._core.training.request import FitRequest


def measure(split: Split) -> None:
    ratings = RatingMatrix.from_triplets(*split.train)
    late = np.flatnonzero(np.random.default_rng(0).random(split.shape[0]) < 0.1)
    theirs = Split(split.name, split.train, split.test.select(np.isin(split.test.users, late)))
    users, items = theirs.test.users, np.where(theirs.test.items < split.shape[1], theirs.test.items, -1)

    refitted = _fit(ratings).predict(users, items).rating
    without = _fit(ratings.select(~np.isin(ratings.users, late)))
    rows = ratings.by_user(np.float64)
    people = [
        without.query(History.of_ratings(rows.columns[span], rows.values[span]))
        for span in map(rows.span, late)
    ]
    folded = without.predict(split.shape[0] + np.searchsorted(late, users), items, people).rating
    errors = theirs.rmse(refitted), theirs.rmse(folded)
    print(f"{split.name}: refit {errors[0]:.4f}, fold-in {errors[1]:.4f}, ratio {errors[1] / errors[0]:.4f}")


def _fit(ratings: RatingMatrix) -> Recommender:
    """Without the lists, which have no part in a predicted rating."""
    with serial_blas():
        model = fit_factors(Dataset(ratings), FitRequest(), None).model
    return Recommender(model, ListModel.blank(model.scale))


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        measure(Split.read(Path(folder)))
