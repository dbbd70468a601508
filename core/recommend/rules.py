"""The last stage: from scored candidates to a list that obeys the caller's rules.

A list is built in rounds, each of which looks wider than the last and adds a fixed number of places. No round
depends on how long a list was asked for, so a longer list starts with the shorter one and pages never
overlap.
"""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Floats, Integers, Mask, has_more_than
from ..kernels.lists.top import best_first

FIRST_PLACES = 50
"""The places that the first round fills. Few lists are longer, and every list pays for its candidates."""
# Each round looks this many times as wide as the last, so a long list takes few rounds.
WIDENING = 4
# At full diversity, a copy of an item above keeps this share of its score. Low settings are far gentler.
_LEAST_KEPT = 1e-6
# Diversity costs time in the square of the places, so those after these go by score.
_DIVERSE_PLACES = 1000
# Of the combinations of boosts, this many with the largest gains get candidates of their own.
_FAVOURED_LEVELS = 8


class Ranked(NamedTuple):
    items: Integers
    scores: Floats

    def best(self, k: int) -> "Ranked":
        """The best first, and on a tie the lower index. A score of −∞ marks a place that is not filled."""
        items, scores = self.items.astype(np.int32, copy=False), self.scores.astype(np.float64, copy=False)
        return Ranked(*best_first(items, scores, k))


class Boost(NamedTuple):
    items: Mask
    factor: float


class Groups(Protocol):
    """The values of one property."""

    def of(self, items: Integers) -> Sequence[Sequence[Hashable]]:
        """Each item's values, which may be none or several."""

    def members(self, value: Hashable) -> Mask: ...


class Cap(NamedTuple):
    groups: Groups
    most: int


@dataclass(frozen=True)
class Rules:
    boosts: Sequence[Boost] = ()
    cap: Cap | None = None
    diversity: float = 0.0

    def boost(self, found: Ranked) -> Ranked:
        for items, factor in self.boosts:
            found = Ranked(found.items, np.where(items[found.items], found.scores * factor, found.scores))
        return found

    @property
    def favoured(self) -> list[Mask]:
        """The parts of the catalogue that gain on the rest, and so need candidates of their own."""
        parts = [items if factor > 1 else ~items for items, factor in self.boosts if factor != 1]
        if len(parts) < 2:
            return parts
        # The items that gain most may be those that several boosts have in common.
        gains = sum(np.where(items, np.log(factor), 0) for items, factor in self.boosts)
        return [*parts, *(gains == level for level in np.unique(gains)[-_FAVOURED_LEVELS:])]


NO_RULES = Rules()
Source = Callable[[Mask, int], Ranked]
"""Scored candidates among the allowed items, for a round of that width. Empty only if none is allowed."""
Likeness = Callable[[Integers], Callable[[int], Floats]]
"""For some items, a function from any item to its similarity with each of them, from 0 to 1."""
Veto = Callable[[Integers], Mask]
"""Which of some items may not be listed after all."""
Siblings = Callable[[int], Integers]
"""The variants of an item, of which a list may hold one."""
Reserved = Mapping[int, tuple[int, float]]
"""By place, an item that goes there whatever its score, and that score. Infinity stands for the one above."""


def without_vetoed(source: Source, veto: Veto, allowed: Mask, width: int) -> Ranked:
    """A `Source` that looks wider for as long as most of its candidates are vetoed."""
    while True:
        found = source(allowed, width)
        is_vetoed = veto(found.items)
        allowed[found.items[is_vetoed]] = False
        if 2 * np.count_nonzero(is_vetoed) <= len(found.items):
            return Ranked(found.items[~is_vetoed], found.scores[~is_vetoed])
        width *= 2


def arrange(
    source: Source,
    allowed: Mask,
    k: int,
    rules: Rules,
    likeness: Likeness,
    unit: float = 0.0,
    reserved: Reserved | None = None,
    siblings: Siblings | None = None,
) -> Ranked:
    """The first k of the list. It uses up `allowed`.

    Diversity scales a score. Where scores have no natural zero, it takes off a multiple of `unit` instead.
    """
    listed = _List(rules, likeness, unit, siblings)
    kept = listed.set_aside(reserved, allowed) if reserved else {}
    wanted, width = k - sum(place < k for place in kept), 1
    while len(listed.items) < wanted and len((found := source(allowed, width)).items):
        is_all = not has_more_than(allowed, len(found.items))
        places = len(found.items) if is_all else FIRST_PLACES * width
        listed.extend(rules.boost(found), min(places, wanted - len(listed.items)), allowed)
        width *= WIDENING
    if kept:
        listed.insert(kept, k)
    # A later round may find a better item than an earlier one ended with.
    return Ranked(
        np.array(listed.items, np.int64), np.minimum.accumulate(np.array(listed.scores, np.float64))
    )


class _List:
    def __init__(self, rules: Rules, likeness: Likeness, unit: float, siblings: Siblings | None) -> None:
        self._rules, self._likeness, self._unit, self._siblings = rules, likeness, unit, siblings
        self._shown: Counter[Hashable] = Counter()
        self.items: list[int] = []
        self.scores: list[float] = []

    def set_aside(self, reserved: Reserved, allowed: Mask) -> Reserved:
        """Those that the cap allows. They count towards it before any other item."""
        kept = {}
        for place, (item, score) in sorted(reserved.items()):
            if allowed[item]:
                self._use_up(item, allowed)
                kept[place] = (
                    item,
                    score * math.prod(factor for items, factor in self._rules.boosts if items[item]),
                )
        return kept

    def insert(self, reserved: Reserved, k: int) -> None:
        """Where the other items run out, the reserved ones move up."""
        for place, (item, score) in reserved.items():
            self.items.insert(place, item)
            self.scores.insert(place, score)
        self.scores[0] = next((score for score in self.scores if score < math.inf), 0.0)
        del self.items[k:], self.scores[k:]

    def extend(self, found: Ranked, places: int, allowed: Mask) -> None:
        end = len(self.items) + places
        if self._rules.diversity and len(self.items) < _DIVERSE_PLACES:
            found = found.best(len(found.items))
            self._extend_diversely(found, min(end, _DIVERSE_PLACES), allowed)
            found = Ranked(found.items[allowed[found.items]], found.scores[allowed[found.items]])
        if self._rules.cap is None and self._siblings is None:
            best = found.best(end - len(self.items))
            self.items += best.items.tolist()
            self.scores += best.scores.tolist()
            allowed[best.items] = False
            return
        best = found.best(len(found.items))
        for item, score in zip(best.items.tolist(), best.scores.tolist(), strict=True):
            if len(self.items) == end:
                return
            if allowed[item]:
                self._add(item, score, allowed)

    def _extend_diversely(self, found: Ranked, end: int, allowed: Mask) -> None:
        """Maximal marginal relevance (Carbonell and Goldstein 1998), among the items that the cap leaves."""
        similarity_to, closest = self._likeness(found.items), np.zeros(len(found.items))
        diversity = self._rules.diversity
        steepness = np.log(_LEAST_KEPT) * diversity * (1 + 2 * diversity**2) / 3
        for item in self.items:
            closest = np.maximum(closest, similarity_to(item))
        while len(self.items) < end and (is_open := allowed[found.items]).any():
            penalty = steepness * closest
            scores = found.scores + self._unit * penalty if self._unit else found.scores * np.exp(penalty)
            place = int(np.argmax(np.where(is_open, scores, -np.inf)))
            self._add(int(found.items[place]), float(scores[place]), allowed)
            closest = np.maximum(closest, similarity_to(self.items[-1]))

    def _add(self, item: int, score: float, allowed: Mask) -> None:
        self.items.append(item)
        self.scores.append(score)
        self._use_up(item, allowed)

    def _use_up(self, item: int, allowed: Mask) -> None:
        allowed[item if self._siblings is None else self._siblings(item)] = False
        if (cap := self._rules.cap) is not None:
            for value in set(cap.groups.of(np.array([item]))[0]):
                self._shown[value] += 1
                if self._shown[value] == cap.most:
                    allowed &= ~cap.groups.members(value)
