"""Why an item is on a list, and which items are like it."""

import numpy as np

from ..arrays import Floats, Integers
from ..model.factor_model import FactorModel
from ..model.profiles import Profiles
from ..solvers.prior import COUNT_SOFTENING
from .list_model import ListModel


def contributions(
    model: FactorModel,
    lists: ListModel,
    user: Profiles,
    rated: Integers,
    rated_rows: Profiles,
    ratings: Floats,
    shown: Integers,
    shown_rows: Profiles,
) -> Floats:
    """How much each rating (a column) raises the log of each shown item's relevance (a row).

    A rating acts through its item's weights, and through the user's factors, which are linear in it.
    """
    direct = lists.item_weights.between(rated, shown)
    through_weights: Floats = direct / np.maximum(np.abs(direct).sum(axis=1, keepdims=True), 1e-12)

    regressors, targets = model.regression(rated_rows, ratings)
    weighted = regressors.T / (rated_rows.noise * user.noise)
    shifts = np.linalg.solve(weighted @ regressors + model.prior.precision, weighted * (targets - user.bias))
    slope = lists.ranker.emphasis * (1 - lists.liking.score(model, user, shown_rows)) / lists.liking.softness
    through_taste: Floats = slope[:, None] * (shown_rows.factors @ shifts[:-1])
    return through_weights + through_taste


def similarities(model: FactorModel, lists: ListModel, item: int) -> Floats:
    """A score up to 1 for each item: half for being liked by the same people, half for being chosen."""
    items, rows = model.items, lists.item_weights.rows
    lengths = np.where(model.item_lengths > 0, model.item_lengths, 1)
    cosines = np.einsum("ij,j->i", items.factors, items.factors[item]) / lengths / lengths[item]
    # The direction of a thinly rated item's factors is mostly chance.
    scores: Floats = cosines * items.count / (items.count + COUNT_SOFTENING) / 2
    weights = np.maximum(rows.values[rows.span(item)], 0)
    if weights.any():
        scores[rows.columns[rows.span(item)]] += weights / weights.max() / 2
    return scores
