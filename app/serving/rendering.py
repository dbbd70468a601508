"""The last stage of a list: its items' ids, titles, predicted ratings and reasons."""

from typing import Any

from rankfill._core.arrays import Integers
from rankfill._core.codes import RATING
from rankfill._core.recommend.query import Query
from rankfill._core.recommend.rules import Ranked

from .options import ListOptions
from .predictions import MOST_REASONS, figures_of, predict_for
from .replica import ServingState
from .view import View

Entry = dict[str, Any]


def item_entries(view: View, page: Ranked, options: ListOptions) -> list[Entry]:
    entries: list[Entry] = [
        {"item": item, "score": score, "title": title}
        for (item, title), score in zip(view.named(page.items), page.scores.tolist(), strict=True)
    ]
    if (shown := options.shown_properties) is not False:
        for entry, key in zip(entries, view.item_keys[page.items].tolist(), strict=True):
            every = view.catalogue.columns.properties_of(key)
            entry["properties"] = (
                every if shown is True else {name: every[name] for name in shown if name in every}
            )
    return entries


def personal_entries(state: ServingState, query: Query, page: Ranked, options: ListOptions) -> list[Entry]:
    """With what the person is predicted to make of each item and, if asked, why it is there."""
    view, items = state.view, page.items
    entries = item_entries(view, page, options)
    predicted = predict_for(view, query, items) if state.has_ratings else None
    for entry, figures in zip(entries, figures_of(predicted, len(items)), strict=True):
        entry["rating"], entry["stddev"], entry["low"], entry["high"] = figures
    if options.explain:
        # Nothing that the user did puts an item on the trending list.
        is_trending = options.order == "trending"
        reasons = [items[:0]] * len(items) if is_trending else view.recommender.explain(query, items)
        for entry, positions in zip(entries, reasons, strict=True):
            entry |= _reasons(view, query, positions)
    return entries


def _reasons(view: View, query: Query, positions: Integers) -> dict[str, list[Entry]]:
    """A hidden item is not shown as a reason either."""
    history = query.user.history
    positions = positions[view.visible[history.items[positions]]]
    is_rating = history.kinds[positions] == RATING
    rated, acted = (history.take(positions[part][:MOST_REASONS]) for part in (is_rating, ~is_rating))
    return {
        "because": [
            {"item": item, "title": title, "rating": rating}
            for (item, title), rating in zip(view.named(rated.items), rated.values.tolist(), strict=True)
        ],
        "because_events": [
            {"item": item, "title": title, "type": query.type_names[kind]}
            for (item, title), kind in zip(view.named(acted.items), acted.kinds.tolist(), strict=True)
        ],
    }
