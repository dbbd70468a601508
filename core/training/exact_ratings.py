"""Ratings that a model fits with no error are values of a formula, which does not end where they do."""

from dataclasses import replace

import numpy as np

from ..data.matrix import Matrix, total
from ..data.outliers import wild_distance
from ..data.scale import Scale, are_stars
from ..model.factor_model import FactorModel

# As a share of the ratings' spread. People's ratings leave over ten times as much, and a sampler under half.
_EXACT = 0.03
# An end that has more than this share of the ratings is the end of a scale.
_PILE = 0.01
# And more than this many, since a small symmetric table has each value twice.
_TWINS = 2


def unclipped_if_exact(model: FactorModel, ratings: Matrix, held_out_rmse: float | None) -> FactorModel:
    """With its range widened to all that would not be wild, so that the factors' formula still holds."""
    scale = model.scale
    if not len(ratings) or model.train_variance > (_EXACT * scale.spread) ** 2:
        return model
    # With as many unknowns as ratings, any ratings can be fitted, and only held-out ones can tell.
    lines = sum(np.count_nonzero(counts) for counts in ratings.counts)
    unknowns = model.rank * (lines - model.rank) + lines * bool(model.items.bias.any())
    is_confirmed = held_out_rmse is not None and held_out_rmse < 2 * _EXACT * scale.spread
    if not (is_confirmed or unknowns < len(ratings)) or are_stars(ratings):
        return model
    seen = Scale.of(ratings)
    at_ends = total(ratings, lambda some: np.sum(some.values[:, None] == [seen.low, seen.high], axis=0))
    below, above = wild_distance(seen.low, seen.high) * (at_ends <= max(_PILE * len(ratings), _TWINS))
    return replace(model, scale=replace(scale, low=seen.low - float(below), high=seen.high + float(above)))
