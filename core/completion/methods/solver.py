"""The service's own model, with the rows as users and the columns as items."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Floats
from ...data.dataset import Dataset
from ...data.ratings import RatingMatrix
from ...model.factor_model import FactorModel
from ...training.factor_fit import fit_factors
from ...training.request import FitRequest


@dataclass(frozen=True)
class Solver:
    model: FactorModel

    @classmethod
    def fit(cls, table: Floats, request: FitRequest) -> Self:
        rows, columns = np.nonzero(~np.isnan(table))
        ratings = RatingMatrix.from_triplets(rows, columns, table[rows, columns], table.shape)
        return cls(fit_factors(Dataset(ratings), request, None).model)

    def predict(self, rows: Floats) -> Floats:
        model, estimates = self.model, np.empty(rows.shape)
        for row, cells in enumerate(rows):
            known = np.flatnonzero(~np.isnan(cells))
            user = model.fold_in(known, model.items.take(known), cells[known])
            estimates[row] = model.expect(user, model.items)
        return estimates
