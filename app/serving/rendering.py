"""The last stage of a list: its items' ids, titles, predicted ratings and reasons."""

from typing import Any

from rankfill._core.arrays import Integers
from rankfill._core.codes import RATING
from rankfill._core.recommend.query import Query
from rankfill._core.recommend.rules import Ranked

from .loop.placing import Placed
from .occasions import Occasion
from .options import ListOptions
from .predictions import MOST_REASONS, figures_of, predict_for
from .replica import ServingState
from .view import Person, View

Entry = dict[str, Any]
ListAnswer = dict[str, Any]
"""Just what the JSON of `results.Recommendations` or `results.SimilarItems` holds, in the same order.

To check and then print a model of each item would take several times as long as to print these.
"""


def render(state: ServingState, person: Person, occasion: Occasion, placed: Placed) -> ListAnswer:
    view, (page, options, trials, labels) = state.view, placed
    answer: ListAnswer = dict(labels)
    if warnings := occasion.warnings(options):
        answer["warnings"] = warnings
    answer["model"] = view.loaded.version
    if occasion.request.similar_to is None:
        answer["basis"] = occasion.basis(options, person)
        entries = _personal_entries(state, occasion.resolve(options)[1], page, options)
        for entry, is_trial in zip(entries, trials, strict=False):
            entry["exploring"] = is_trial
    else:
        named = zip(view.named(page.items), page.scores.tolist(), strict=True)
        entries = [{"item": item, "score": score, "title": title} for (item, title), score in named]
    if (shown := options.shown_properties) is not False:
        for entry, key in zip(entries, view.item_keys[page.items].tolist(), strict=True):
            every = view.catalogue.columns.properties_of(key)
            entry["properties"] = (
                every if shown is True else {name: every[name] for name in shown if name in every}
            )
    answer["items"] = entries
    return answer


def _personal_entries(state: ServingState, query: Query, page: Ranked, options: ListOptions) -> list[Entry]:
    """With what the person is predicted to make of each item and, if asked, why it is there."""
    view, items = state.view, page.items
    figures = figures_of(predict_for(view, query, items) if state.has_ratings else None, len(items))
    rows = zip(view.named(items), page.scores.tolist(), figures, strict=True)
    entries: list[Entry] = [
        {
            "item": item, "score": score, "rating": rating, "stddev": stddev, "low": low, "high": high,
            "title": title,
        }
        for (item, title), score, (rating, stddev, low, high) in rows
    ]  # fmt: skip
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
