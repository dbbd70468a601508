"""What each kernel computes, in plain NumPy."""

import numpy as np

from rankfill._core.model.intervals import traits


def regress_rows(rows, regressors, precision, offsets, weights, trust, pull, noise, previous, correlation):
    means, draws, errors = [], [], []
    for row in range(len(rows)):
        columns = rows.columns[rows.span(row)]
        design, weight = regressors[columns], weights[columns]
        targets = rows.values[rows.span(row)] - offsets[columns]
        system = trust[row] * (design.T * weight) @ design + precision
        mean = np.linalg.solve(system, trust[row] * (design.T * weight) @ targets + pull[row])
        novelty = np.linalg.solve(np.linalg.cholesky(system).T, noise[row])
        draw = mean + correlation * (previous[row] - mean)
        draw += np.sqrt(1 - correlation**2) * novelty
        means.append(mean)
        draws.append(draw)
        errors.append(weight @ (targets - design @ draw) ** 2)
    return np.array(means), np.array(draws), np.array(errors)


def improve_rows(rows, regressors, penalties, mean_squares, offsets, previous):
    """Two steps of conjugate gradient end at the minimum over the plane of their two directions."""
    means, errors = [], []
    for row, start in enumerate(previous):
        columns = rows.columns[rows.span(row)]
        design, targets = regressors[columns], rows.values[rows.span(row)] - offsets[columns]
        system, scale = design.T @ design + np.diag(penalties), penalties + len(columns) * mean_squares
        slope = design.T @ targets - system @ start
        plane = np.column_stack((slope / scale, system @ (slope / scale) / scale))
        means.append(start + plane @ np.linalg.lstsq(plane.T @ system @ plane, plane.T @ slope, 1e-12)[0])
        errors.append(np.sum((targets - design @ means[-1]) ** 2))
    return np.array(means), np.array(errors)


def two_core(pattern):
    kept = np.ones(len(pattern.users), bool)
    while True:
        sides = (pattern.users, pattern.shape[0]), (pattern.items, pattern.shape[1])
        degrees = [np.bincount(nodes[kept], minlength=count)[nodes] for nodes, count in sides]
        leaves = kept & (np.minimum(*degrees) == 1)
        if not leaves.any():
            return kept
        kept &= ~leaves


def non_backtracking_operator(pattern, weights):
    """From the messages that users send to those that they send two steps later."""
    others = 1 - np.eye(len(weights))
    same_user, same_item = ((nodes[:, None] == nodes) * others for nodes in (pattern.users, pattern.items))
    return (same_user * weights) @ (same_item * weights)


def bethe_hessian(centred, beta):
    """Eq. 4 of MaCBetH."""
    block = beta * centred.by_user(np.float64).to_scipy(centred.shape[1]).toarray()
    users, items = centred.shape
    couplings = np.block([[np.zeros((users, users)), block], [block.T, np.zeros((items, items))]])
    return np.diag(1 + np.sum(np.sinh(couplings) ** 2, axis=1)) - np.sinh(2 * couplings) / 2


def cooccurrence(pattern, user_weights):
    chosen = pattern.by_user(np.ones(len(pattern.users))).to_scipy(pattern.shape[1]).toarray()
    return (chosen.T * user_weights) @ chosen


def forecast(model, users, items):
    scale = model.scale
    rating = scale.clip(model.expect(users, items))
    stddev = scale.spread * model.intervals.stddev(traits(users, items, scale.standardise(rating)))
    reach = model.intervals.reach * stddev
    return rating, stddev, scale.clip(rating - reach), scale.clip(rating + reach)


def released_relevance(recommender, person):
    """The score that a model of format 1 gives every item."""
    model, lists = recommender.model, recommender.lists
    items, user = model.items, person.user.row
    linked = lists.signals.item_weights.rows.to_scipy(len(items)).toarray()[person.user.items].sum(axis=0)
    by_popularity = (1 + user.count[0]) * (1 + items.count) / (1 + items.count.sum())
    predicted = model.scale.mean + user.bias[0] + items.bias + items.factors @ user.factors[0].astype(float)
    like = 1 / (1 + np.exp(-(predicted - lists.liking.good_rating) / lists.liking.softness))
    weights = lists.ranker.fixed
    return (np.maximum(linked, 0) + weights.popularity * by_popularity) * like**weights.emphasis
