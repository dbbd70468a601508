"""The papers' equations as printed, in plain NumPy: one row at a time, and every cavity from scratch."""

import numpy as np


def spans(rows):
    return [np.arange(rows.starts[row], rows.starts[row + 1]) for row in range(len(rows))]


def doubt(vector, covariance):
    return vector @ covariance @ vector / (vector @ vector) ** 2


def pass_messages(rows, places, newer, older, penalty, damping, cautious):
    """GaBP, eq. 27 and 28. Gives the means and the replies."""
    rank = newer.shape[1] - 1

    def belief(entries):
        new, old = newer[places[entries]].astype(float), older[places[entries]].astype(float)
        sums = (1 - damping) * new.T @ new + damping * old.T @ old
        covariance = np.linalg.inv(sums[:rank, :rank] + penalty * np.eye(rank))
        return covariance @ sums[:rank, rank], covariance

    replies = np.empty(newer.shape)
    for entries in spans(rows):
        for entry in entries:
            mean, covariance = belief(entries[entries != entry])
            value = rows.values[entry]
            weight = 1 / (1 + value**2 * doubt(mean, covariance)) if cautious else 1
            replies[places[entry]] = np.sqrt(weight) * np.append(mean, value)
    return np.array([belief(entries)[0] for entries in spans(rows)]), replies


def update_beliefs(rows, own, others, penalty, damping, cautious):
    """GaBP, eq. 31 to 33, and damped sums. Gives the means, the covariances and α."""
    rank = own.inverses.shape[1]
    results = []
    for row, entries in enumerate(spans(rows)):
        mean, sums = own.means[row, :rank], np.zeros((rank + 1, rank))
        for other, value in zip(rows.columns[entries], rows.values[entries], strict=True):
            vector, covariance = others.means[other, :rank], others.inverses[other, :, :rank]
            solved, noise = covariance @ mean, 1 + value**2 * own.doubts[row]
            remainder = max(noise - mean @ solved, 0.1 * noise)
            cavity = vector - (value - mean @ vector) / remainder * solved
            unsure = doubt(cavity, covariance + np.outer(solved, solved) / remainder) if cautious else 0
            sums += np.outer(np.append(cavity, value), cavity) / (1 + value**2 * unsure)
        sums = (1 - damping) * sums + damping * own.sums[row]
        covariance = np.linalg.inv(np.tril(sums[:rank]) + np.tril(sums[:rank], -1).T + penalty * np.eye(rank))
        mean = covariance @ sums[rank]
        results.append((mean, covariance, doubt(mean, covariance) if cautious and len(entries) else 0))
    return [np.array(part) for part in zip(*results, strict=True)]


def pass_parabolas(rows, others, totals, messages, penalty, damping):
    """CBMF, eq. 36 to 44. Gives the new â and b̂."""
    owners, factors = np.repeat(np.arange(len(rows)), np.diff(rows.starts)), others[rows.columns]
    precisions = totals.curvatures[owners] - messages.curvatures + penalty
    means = (totals.slopes[owners] - messages.slopes) / precisions
    noise = 1 + np.sum(factors**2 / precisions, axis=1, keepdims=True) - factors**2 / precisions
    misses = rows.values[:, None] - np.sum(means * factors, axis=1, keepdims=True) + means * factors
    fresh = factors**2 / noise, misses * factors / noise
    return [damping * old + (1 - damping) * new for old, new in zip(messages, fresh, strict=True)]


def update_parabolas(rows, others, totals, residuals, penalty, damping):
    """CBMF, eq. 64 to 67. Gives the new a, b and φ."""
    owners, factors = np.repeat(np.arange(len(rows)), np.diff(rows.starts)), others[rows.columns]
    means = totals.slopes / (totals.curvatures + penalty)
    spreads = np.sum(factors**2 / (totals.curvatures[owners] + penalty), axis=1)
    residuals = (rows.values - np.sum(means[owners] * factors, axis=1) + residuals * spreads) / (1 + spreads)
    curvatures = row_sums(rows, factors**2 / (1 + spreads[:, None]))
    fresh = curvatures, row_sums(rows, residuals[:, None] * factors) + means * curvatures
    return *(damping * old + (1 - damping) * new for old, new in zip(totals, fresh, strict=True)), residuals


def descend(strata, users, items, user_decay, item_decay, rate):
    """CBMF, eq. 8 and 9, one rating after another."""
    users, items = users.copy(), items.copy()
    for user, item, value in zip(strata.users, strata.items, strata.values, strict=True):
        step = rate * (value - users[user] @ items[item])
        users[user], items[item] = (
            (users[user] + step * items[item]) * user_decay[user],
            (items[item] + step * users[user]) * item_decay[item],
        )
    return users, items


def row_sums(rows, terms):
    return np.array([terms[entries].sum(axis=0) for entries in spans(rows)])
