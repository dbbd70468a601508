"""Counts that fade as other people act. `recommend.live.trend` explains the rules."""

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..jit import inlined, kernel
from .top import offer

# One user's burst of any length counts as about this many actions.
BURST = 20.0


@inlined
def _slot(key: int, size: int) -> int:
    return int((np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(33)) % np.uint64(size))


@kernel
def count_actions(
    users: Integers, items: Integers, times: Integers, half_lives: Floats, stride: float,
    levels: Floats, totals: Floats, clocks: Floats, marks: Integers,
    pairs: Integers, pair_clocks: Floats, actors: Integers, loads: Floats,
) -> None:  # fmt: skip
    """Count each action in turn.

    levels[item, n] is log₂ of the item's count plus clocks[n], which runs in units of half_lives[n]. The last
    clock counts all the weight so far. `marks` holds, in order, the time of one action in each `stride` of
    it. `pairs` and `actors` are hash tables of recent (user, item) pairs and users, where a newcomer evicts.
    """
    scales = len(half_lives)
    for row in range(len(users)):
        user, item, now = users[row], items[row], clocks[scales]
        actor = _slot(user, len(actors))
        load = (
            loads[actor, 0] * np.exp2((loads[actor, 1] - now) / half_lives[1]) if actors[actor] == user else 0
        )
        actors[actor], loads[actor, 0], loads[actor, 1] = user, load + 1, now
        weight = (BURST / (BURST + load)) ** 2

        pair = user << 32 | item
        slot = _slot(pair, len(pairs))
        since = now - pair_clocks[slot] if pairs[slot] == pair else np.inf
        pairs[slot], pair_clocks[slot] = pair, now

        later = (
            0 if times[row] >= marks[-1] else len(marks) - np.searchsorted(marks, times[row], side="right")
        )
        for scale in range(scales):
            # A repeat only tops up what is left of the user's earlier vote.
            vote = weight * (1 - np.exp2(-since / half_lives[scale]))
            vote *= np.exp2(-later * stride / half_lives[scale])
            if vote > 0:
                clocks[scale] += vote / half_lives[scale]
                levels[item, scale] = np.logaddexp2(levels[item, scale], clocks[scale] + np.log2(vote))
        totals[item] += since == np.inf
        clocks[scales] += weight * (1 - np.exp2(-since / half_lives[0]))
        if clocks[scales] // stride > now // stride and later < len(marks):
            place = len(marks) - later - 1
            for earlier in range(place):
                marks[earlier] = marks[earlier + 1]
            marks[place] = times[row]


@kernel
def highest_levels(
    levels: Floats, scale: int, among: Integers, allowed: Mask, floor: float, most: int
) -> Integers:
    """The allowed items with the highest levels above the floor, in no order. An empty `among` means all."""
    scores, best = np.full(most, floor), np.full(most, -1, np.int32)
    for place in range(len(among) or min(len(levels), len(allowed))):
        item = among[place] if len(among) else place
        if levels[item, scale] >= scores[0] and item < len(allowed) and allowed[item]:
            offer(scores, best, levels[item, scale], item)
    return best[best >= 0]
