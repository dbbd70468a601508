"""Interleaving two lists so that what is taken from the result says which is better.

This is team draft (Radlinski, Kurup and Joachims 2008).
"""

from collections.abc import Sequence
from random import Random

from .entries import FIRST_TEAM, SECOND_TEAM


def team_draft(first: Sequence[int], second: Sequence[int], k: int, seed: int) -> dict[int, int]:
    """Up to k items in order, each with the flag of the team that picked it.

    In each round a coin says who picks first, and each adds its best item that is not yet in the list. A
    round that only one team can fill counts for neither, or else the longer list would win.
    """
    coin, picks = Random(seed), dict[int, int]()
    teams = [(FIRST_TEAM, iter(first)), (SECOND_TEAM, iter(second))]
    while len(picks) < k:
        picked = []
        for team, items in teams[:: coin.choice((1, -1))]:
            if (item := next((each for each in items if each not in picks), None)) is not None:
                picks[item] = team
                picked.append(item)
        if not picked:
            break
        if len(picked) == 1:
            picks[picked[0]] = 0
    return dict(list(picks.items())[:k])
