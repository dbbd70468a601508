"""Why an item is on a list."""

import numpy as np

from ..arrays import Floats, Integers
from ..codes import FIRST_TYPE, RATING
from ..kernels.lists.history import ALL, LAST, RECENT
from ..kernels.rows import Rows
from .list_model import ListModel
from .live.state import Live
from .users.profile import UserProfile

# Content explains an item where nothing else does.
_CONTENT_WEIGHT = 0.3
# As a share of the strongest reason. What is weaker only puzzles.
_WEAKEST = 0.35


def reasons(lists: ListModel, live: Live, user: UserProfile, shown: Integers) -> list[Integers]:
    """For each shown item, the positions in the history of the actions that did most for it, strongest first.

    Only what the user liked is a reason, and each of their items is one at most once.
    """
    positions, rows = _liked_actions(lists, live, user)
    if not len(positions):
        return [positions for _ in shown]
    items, views, signals = user.items[rows], user.taste_views[rows], lists.signals
    taste = views[:, ALL] + user.has_times * views[:, RECENT]
    table = _shares(_between(signals.item_weights.rows, items, shown) * taste)
    table += _shares(_between(signals.transitions.after, items, shown) * views[:, LAST], 0.05)
    if known := len(vectors := signals.low_rank.vectors):
        ours, theirs = (
            vectors.take(some, axis=0, mode="clip") * (some < known)[:, None] for some in (shown, items)
        )
        table += _shares(np.einsum("ik,jk->ij", ours, theirs) * taste)
    if size := len(live.content.vocabulary):
        ours, theirs = (live.content.take(some).to_scipy(size) for some in (shown, items))
        table += _CONTENT_WEIGHT * _shares((ours @ theirs.T).toarray() * taste, 0.3)
    table += _through_factors(lists, live, user, shown)[:, positions]
    table[table < _WEAKEST * table.max(axis=1, keepdims=True)] = 0
    table[shown[:, None] == items] = np.inf  # What they come back to is its own first reason.
    orders = (np.lexsort((items, -row)) for row in table)
    return [positions[order[row[order] > 0]] for order, row in zip(orders, table, strict=True)]


def _liked_actions(lists: ListModel, live: Live, user: UserProfile) -> tuple[Integers, Integers]:
    """For each liked item its rating, or else its most telling event: in the history, and in `user.items`."""
    history = user.history
    is_rating, row_of = history.kinds == RATING, {item: row for row, item in enumerate(user.items.tolist())}
    is_liked = history.values >= max(
        min(live.liking.good_rating, live.model.scale.mean), live.liking.poor_rating
    )
    candidates = np.flatnonzero(is_rating | (history.kinds >= FIRST_TYPE))
    weights = np.where(is_rating, np.inf, lists.event_weights.by_kind.take(history.kinds, mode="clip"))
    best = {
        int(history.items[at]): at
        for at in candidates[np.argsort(weights[candidates], kind="stable")].tolist()
    }
    dismissed = set(history.items[~is_rating & (history.kinds < FIRST_TYPE)].tolist())
    kept = [
        (at, row_of[item])
        for item, at in best.items()
        if item in row_of and item not in dismissed and (is_liked[at] or not is_rating[at])
    ]
    positions, rows = np.array(kept, np.int64).reshape(-1, 2).T
    return positions, rows


def _through_factors(lists: ListModel, live: Live, user: UserProfile, shown: Integers) -> Floats:
    """How much each rating raises the log of each item's liking. The user's factors are linear in it."""
    history, model, row = user.history, live.model, user.row
    table = np.zeros((len(shown), len(history.items)))
    if len(rated := np.flatnonzero(history.kinds == RATING)):
        rated_rows, shown_rows = live.rows(history.items[rated]), live.rows(shown)
        regressors, targets = model.regression(rated_rows, history.values[rated])
        weighted = regressors.T / (rated_rows.noise * row.noise)
        shifts = np.linalg.solve(
            weighted @ regressors + model.prior.precision, weighted * (targets - row.bias)
        )
        dislike = 1 - live.liking.chance(model.expect(row, shown_rows))
        slope = lists.ranker.fixed.emphasis * dislike / live.liking.softness
        table[:, rated] = slope[:, None] * (shown_rows.factors @ shifts[:-1])
    return table


def _shares(table: Floats, least_total: float = 1e-12) -> Floats:
    shares: Floats = table / np.maximum(np.abs(table).sum(axis=1, keepdims=True), least_total)
    return shares


def _between(weights: Rows, sources: Integers, targets: Integers) -> Floats:
    """A row for each target and a column for each source. Items outside the matrix have no weights."""
    size = len(weights)
    rows, inside = (np.flatnonzero(items < size) for items in (targets, sources))
    table = np.zeros((len(targets), len(sources)))
    if len(rows) and len(inside):
        table[np.ix_(rows, inside)] = weights.to_scipy(size)[sources[inside]][:, targets[rows]].toarray().T
    return table
