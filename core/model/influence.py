"""Which of a user's own ratings raised a prediction, and which lowered it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from .factor_model import FactorModel
from .profiles import Profiles


class Influence(NamedTuple):
    """Fold-in is a linear regression, so the effect of leaving one rating out has a closed form.

    It is x·A⁻¹·xⱼ wⱼ eⱼ / (1 − hⱼ), where x are the regressors, A is the posterior's precision, and wⱼ, eⱼ
    and hⱼ are the rating's weight, residual and leverage.
    """

    gains: Floats  # A⁻¹·xⱼ wⱼ, with a column for each rating
    errors: Floats  # eⱼ / (1 − hⱼ): what each would have been mispredicted by, had it been left out
    surprises: Floats  # how far each lies above what the prior alone expects

    @classmethod
    def of(
        cls, model: FactorModel, user: Profiles, indices: Integers, rated: Profiles, ratings: Floats
    ) -> "Influence":
        regressors, targets = model.regression(rated, ratings)
        weighted = regressors.T / (rated.noise * user.noise)
        gains = np.linalg.lstsq(weighted @ regressors + model.prior.precision, weighted, rcond=1e-15)[0]
        surprises = targets - regressors @ model.prior.mean_for(indices)
        leverages = np.einsum("jk,kj->j", regressors, gains)
        residuals = surprises - regressors @ (gains @ surprises)
        return cls(gains, residuals / np.maximum(1 - leverages, 1e-9), surprises)

    def on(self, items: Profiles) -> Floats:
        """How far each rating moves each item's prediction, with a row for each item.

        It is zero where the two items are unlike: "you loved that, and so will hate this" explains nothing.
        """
        likeness = items.factors @ self.gains[:-1] + self.gains[-1]
        effects: Floats = np.maximum(likeness, 0) * self.errors
        return effects
