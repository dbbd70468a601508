"""The factor model that stands in for the real one while the ranker learns."""

from dataclasses import replace

import numpy as np

from ...data.content import ItemTerms
from ...data.dataset import Dataset
from ...data.ratings import RatingMatrix
from ...model.assembly import assemble
from ...model.factor_model import FactorModel
from ...model.unrated import unrated_model
from ...solvers.base import run
from ...solvers.bayes.sampler import Bayes
from ...solvers.options import BayesOptions
from ...solvers.preparation import standardise

_RANK = 14  # the least that a real fit with headroom takes
_OPTIONS = BayesOptions(max_sweeps=16)  # few, since the ranker's questions wait for it
# The error on new ratings, as a multiple of that on the fitted ones.
_OPTIMISM = 1.1


def quick_model(ratings: RatingMatrix, content: ItemTerms | None, seed: int) -> tuple[FactorModel, float]:
    """A rough fit, and its usual error. The real model has seen what came later."""
    if not len(ratings):
        return unrated_model(ratings.shape), 1.0
    prepared = standardise(Dataset(ratings, content=content), seed=seed)
    problem = replace(prepared.problem, rank=min(_RANK, *ratings.shape))
    model = assemble(problem, run(Bayes(problem, _OPTIONS), _OPTIONS).solution, prepared.scale)
    return model, max(_OPTIMISM * float(np.sqrt(model.train_variance)), 0.1 * prepared.scale.spread)
