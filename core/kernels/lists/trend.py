"""Counts that fade as other people act. `recommend.live.trend` explains the rules."""

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..jit import inlined, kernel
from .top import append_offered, is_worse, offer

# One user's burst of any length counts as about this many actions.
BURST = 20.0
# What any other action leaves of a crawl's count. Higher damps a crawl that is a smaller part of the traffic.
CRAWL_FADE = 0.8
_ANY_STRANGER = 2**31 - 1  # stands for a user in the table of pairs


@inlined
def _slot(key: int, size: int) -> int:
    return int((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(33)) % np.uint64(size))


@inlined
def _since_last(pair: int, now: float, pairs: Integers, pair_clocks: Floats) -> float:
    """How long ago this pair was last seen. It is noted as seen now."""
    slot = _slot(pair, len(pairs))
    since = now - pair_clocks[slot] if pairs[slot] == pair else np.inf
    pairs[slot], pair_clocks[slot] = pair, now
    return float(since)


@kernel
def weigh_votes(
    users: Integers, items: Integers, times: Integers, half_lives: Floats, stride: float,
    clocks: Floats, checkpoints: Integers, pairs: Integers, pair_clocks: Floats,
    actors: Integers, loads: Floats, crawl: Floats, weights: Floats,
) -> None:  # fmt: skip
    """Fill in each action's `weights`: its vote at each speed, and then 1 if the user is new to the item.

    The last of the `clocks` counts all the weight so far. `checkpoints` holds, in order, the time of one
    action in each `stride` of it. `pairs` and `actors` are hash tables of recent (user, item) pairs and
    users, where a newcomer evicts. `crawl` counts the latest actions that were each by a stranger, on an
    item that no other stranger chose lately.
    """
    scales = len(half_lives)
    for row in range(len(users)):
        user, item, now = users[row], items[row], clocks[scales]
        actor, load, burst = _slot(user, len(actors)), 0.0, 0.0
        if actors[actor] == user:
            burst = load = loads[actor, 0] * np.exp2((loads[actor, 1] - now) / half_lives[1])
            crawl[0] *= CRAWL_FADE
        elif _since_last(_ANY_STRANGER << 32 | item, now, pairs, pair_clocks) > half_lives[1]:
            crawl[0] += 1
            burst = max(crawl[0] - BURST, 0.0)
        else:
            crawl[0] *= CRAWL_FADE
        actors[actor], loads[actor, 0], loads[actor, 1] = user, load + 1, now
        weight = (BURST / (BURST + burst)) ** 2

        since = _since_last(user << 32 | item, now, pairs, pair_clocks)
        later = (
            0
            if times[row] >= checkpoints[-1]
            else len(checkpoints) - np.searchsorted(checkpoints, times[row], side="right")
        )
        for scale in range(scales):
            # A repeat only tops up what is left of the user's earlier vote.
            vote = weight * (1 - np.exp2(-since / half_lives[scale]))
            weights[row, scale] = vote * np.exp2(-later * stride / half_lives[scale])
        weights[row, scales] = since == np.inf
        clocks[scales] += weight * (1 - np.exp2(-since / half_lives[0]))
        if clocks[scales] // stride > now // stride and later < len(checkpoints):
            place = len(checkpoints) - later - 1
            for earlier in range(place):
                checkpoints[earlier] = checkpoints[earlier + 1]
            checkpoints[place] = times[row]


@kernel
def cast_votes(
    items: Integers, weights: Floats, half_lives: Floats,
    levels: Floats, totals: Floats, clocks: Floats, before: Floats,
) -> None:  # fmt: skip
    """Count each vote in turn, and note in `before` its item's levels and the clocks as it found them.

    levels[item, n] is log₂ of the item's count plus clocks[n], which runs in units of half_lives[n].
    """
    for row, item in enumerate(items):
        for scale, half_life in enumerate(half_lives):
            before[row, 0, scale], before[row, 1, scale] = levels[item, scale], clocks[scale]
            vote = weights[row, scale]
            if vote > 0:
                clocks[scale] += vote / half_life
                levels[item, scale] = np.logaddexp2(levels[item, scale], clocks[scale] + np.log2(vote))
        totals[item] += weights[row, len(half_lives)]


@kernel
def promote(leaders: Integers, levels: Floats, risen: Integers, scratch: Integers) -> Integers:
    """A row of the highest items at each speed, the best first and padded with -1, once some have `risen`.

    No level has fallen, so no other item can have joined them. The risen must be distinct. `scratch` must
    come zeroed, and is left so.
    """
    table = np.full(leaders.shape, -1, np.int32)
    for item in risen:
        scratch[item] = 1
    for scale in range(len(table)):
        row, filled = table[scale], 0
        for item in leaders[scale]:
            if item >= 0 and not scratch[item]:
                row[filled] = item
                filled += 1
        for item in risen:
            level, place, end = levels[item, scale], 0, filled
            while place < end:
                middle = (place + end) // 2
                if is_worse(level, item, levels[row[middle], scale], row[middle]):
                    place = middle + 1
                else:
                    end = middle
            if place < len(row) and level > -np.inf:
                filled = min(filled + 1, len(row))
                for later in range(np.uint64(filled - 1 - place)):
                    row[np.uint64(filled - 1) - later] = row[np.uint64(filled - 2) - later]
                row[place] = item
    for item in risen:
        scratch[item] = 0
    return table


@kernel
def allowed_leaders(leaders: Integers, allowed: Mask, quotas: Integers, width: int) -> tuple[Integers, bool]:
    """Each speed's quota of its first allowed leaders, times `width`, and whether the table held enough."""
    chosen, count, is_enough = np.empty(leaders.size, np.int32), 0, True
    for scale in range(len(leaders)):
        end = count + quotas[scale] * width
        for item in leaders[scale]:
            if count == end or item < 0:
                break
            chosen[count] = item
            count += item < len(allowed) and allowed[item]
        is_enough &= count == end or leaders[scale, -1] < 0
    return chosen[:count], is_enough


@kernel
def highest_levels(levels: Floats, among: Integers, quotas: Integers, width: int) -> Integers:
    """The same from a scan of some items."""
    chosen, count = np.empty(len(quotas) * len(among), np.int32), 0
    for scale in range(len(quotas)):
        size = min(quotas[scale] * width, len(among))
        scores, best = np.full(size, -np.inf), np.full(size, -1, np.int32)
        for item in among[: len(among) if size else 0]:
            if levels[item, scale] >= scores[0]:
                offer(scores, best, levels[item, scale], item)
        count = append_offered(best, chosen, count)
    return chosen[:count]


@kernel
def faded_shares(levels: Floats, clocks: Floats, half_lives: Floats, items: Integers) -> Floats:
    shares = np.empty((len(half_lives), len(items)))
    for scale, half_life in enumerate(half_lives):
        for column, item in enumerate(items):
            shares[scale, column] = np.exp2(levels[item, scale] - clocks[scale]) * np.log(2) / half_life
    return shares
