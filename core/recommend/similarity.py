"""How alike two items are: in who chooses them, in who likes them, and in what the catalogue says of them."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Integers
from ..data.svd import COUNT_SOFTENING
from ..kernels.lists.embeddings import dots_with
from ..kernels.lists.fixed_weights import ALIKE, LEAST_LIKENESS
from .list_model import ListModel
from .live.state import Live

_FAIR_NEIGHBOUR = 20  # the place in the list that a new item takes, if its content is the same
_UBIQUITY_POWER = 3  # higher spares the hits, and holds down only what nearly everyone has


def similarities(lists: ListModel, live: Live, item: int) -> Floats:
    """A score up to 1 for each item. Content speaks most for an item with little history."""
    model, signals = live.model, lists.signals
    scores, parts = np.zeros(live.item_count), 2.0
    if item < len(signals.item_weights.rows):
        items, rows = model.items, signals.item_weights.rows
        lengths = np.where(model.item_lengths > 0, model.item_lengths, 1)
        cosines = np.einsum("ij,j->i", items.factors, items.factors[item]) / lengths / lengths[item]
        # The direction of a thinly rated item's factors is mostly chance.
        scores[: len(items)] = cosines * _sureness(items.count)
        weights = np.maximum(rows.values[rows.span(item)], 0)
        if weights.any():
            scores[rows.columns[rows.span(item)]] += weights / weights.max()
        if len(directions := signals.low_rank.directions):
            chosen_alike = np.einsum("ij,j->i", directions, directions[item]) * _sureness(live.fitted_counts)
            scores[: len(directions)] += chosen_alike
            parts += live.has_ratings
        if users := signals.popularity.users:
            # What nearly everyone has, such as postage, goes with everything and is like nothing.
            lead = np.maximum(live.fitted_counts - live.fitted_counts[item], 0) / (
                users - live.fitted_counts[item] + 1
            )
            scores[: len(lead)] *= 1 - lead**_UBIQUITY_POWER
    scores /= parts
    if (cosines := live.content.cosines(item, live.item_count)).any():
        if emphasis := lists.ranker.content_emphasis:
            is_described = live.content.has_terms(len(scores))
            likenesses = LEAST_LIKENESS + np.where(is_described, np.minimum(cosines, ALIKE), LEAST_LIKENESS)
            scores *= (likenesses / likenesses.max()) ** (emphasis / 2)
        history = 0.7 * _sureness(live.fitted_counts[item : item + 1]).sum()
        # A new item has only its content to show. With the same content it counts as a fair neighbour.
        typical = max(float(np.quantile(scores, max(1 - _FAIR_NEIGHBOUR / len(scores), 0.5))), 0.0)
        is_new = np.append(live.fitted_counts == 0, np.ones(len(scores) - len(live.fitted_counts), np.bool_))
        scores = history * np.where(is_new, cosines * typical, scores) + (1 - history) * cosines
    return scores


def likeness(lists: ListModel, live: Live, items: Integers) -> Callable[[int], Floats]:
    """The `Likeness` of the rules: the larger of the cosines of two items' tastes and of their content."""
    items = live.leaders_of(items)
    directions, terms = lists.signals.low_rank.directions, live.content.take(items)
    if not len(directions):
        directions = live.model.items.factors / np.maximum(live.model.item_lengths, 1e-12)[:, None]
    items = items.astype(np.int32)

    def with_each(item: int) -> Floats:
        item = item if live.variants is None else int(live.variants.pools.names[item])
        cosines = np.zeros((2, len(items)), np.float32)
        if item < len(directions):
            dots_with(directions, items, directions[item : item + 1].copy(), cosines)
        own = live.content.take(np.array([item]))
        live.content.add_dots(terms, own.columns.copy(), own.values[None].copy(), cosines[1:])
        closer: Floats = cosines.max(axis=0)
        return closer.clip(0, 1)

    return with_each


def _sureness(counts: Integers) -> Floats:
    sureness: Floats = counts / (counts + COUNT_SOFTENING)
    return sureness
