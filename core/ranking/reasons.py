"""Why an item is on a list, and which items are like it."""

import numpy as np

from rankfill._core.arrays import Floats, Integers
from rankfill._core.model import Model
from rankfill._core.prior import COUNT_SOFTENING
from rankfill._core.profiles import Profiles
from rankfill._core.ranking.lists import like


def contributions(
    model: Model,
    user: Profiles,
    rated: Integers,
    rated_rows: Profiles,
    ratings: Floats,
    shown: Integers,
    shown_rows: Profiles,
) -> Floats:
    """How much each rating (a column) raises the log of each shown item's relevance (a row).

    A rating acts through its item's links, and through the user's factors, which are linear in it.
    """
    linked = _links_between(model, rated, shown)
    through_links: Floats = linked / np.maximum(np.abs(linked).sum(axis=1, keepdims=True), 1e-12)

    regressors, targets = model.regression(rated_rows, ratings)
    weighted = regressors.T / (rated_rows.noise * user.noise)
    shifts = np.linalg.solve(weighted @ regressors + model.prior.precision, weighted * (targets - user.bias))
    slope = model.ranker.blend.emphasis * (1 - like(model, user, shown_rows)) / model.ranker.softness
    through_taste: Floats = slope[:, None] * (shown_rows.factors @ shifts[:-1])
    return through_links + through_taste


def similarities(model: Model, item: int) -> Floats:
    """A score up to 1 for each item: half for being liked by the same people, half for being chosen."""
    items, links = model.items, model.ranker.links
    lengths = np.where(model.item_lengths > 0, model.item_lengths, 1)
    cosines = np.einsum("ij,j->i", items.factors, items.factors[item]) / lengths / lengths[item]
    # The direction of a thinly rated item's factors is mostly chance.
    scores: Floats = cosines * items.count / (items.count + COUNT_SOFTENING) / 2
    weights = np.maximum(links.values[links.span(item)], 0)
    if weights.any():
        scores[links.columns[links.span(item)]] += weights / weights.max() / 2
    return scores


def _links_between(model: Model, sources: Integers, targets: Integers) -> Floats:
    """A row for each target and a column for each source. Items outside the model have no links."""
    size = len(model.items)
    rows, columns = (np.flatnonzero((items >= 0) & (items < size)) for items in (targets, sources))
    table = np.zeros((len(targets), len(sources)))
    if len(rows) and len(columns):
        table[np.ix_(rows, columns)] = (
            model.ranker.links.to_scipy(size)[sources[columns]][:, targets[rows]].toarray().T
        )
    return table
