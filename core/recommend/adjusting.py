"""The stage between ranking and arranging: a placement's list heeds what became of its earlier ones."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers, Mask
from ..feedback.entries import ENTRY, RATED, TRIAL, UNTARGETED
from ..feedback.exploration import choose_trials, trial_places
from ..feedback.fatigue import Exposures
from ..feedback.lessons import Lessons
from ..kernels.lists.bands import fill_entries
from ..kernels.lists.feedback import adjust_scores, relevance_origin, values_of
from ..kernels.lists.trials import appeal_of, nominate
from .live.state import Live
from .live.trend import LONG
from .query import NO_ITEMS
from .rules import Ranked, Reserved, Source, Veto


class Held(NamedTuple):
    """An item that keeps the place that it had earlier in the visit."""

    item: int
    is_trial: bool


class ItemKeys(NamedTuple):
    """What is learned outlives a model, so it goes by keys and not by the model's indices."""

    keys: Integers  # by index
    indices: Integers  # by key, with a last entry of -1 that stands for all later keys

    def indices_of(self, keys: Integers) -> Integers:
        return self.indices.take(keys, mode="clip").astype(np.int32, copy=False)


class Adjuster:
    """For one list. The same inputs and seed give the same list. `held` is by place."""

    def __init__(
        self, live: Live, keys: ItemKeys, lessons: Lessons, exposures: Exposures, held: Mapping[int, Held],
        exploration: float, seed: int,
    ) -> None:  # fmt: skip
        self._live, self._lessons, self._exposures, self._held = live, lessons, exposures, held
        self._keys, self._exploration, self._seed = keys.keys, exploration, seed
        self._indices_of, self._proven = keys.indices_of, keys.indices_of(lessons.proven)
        self._trials: dict[int, float] = {}  # with the log of each one's appeal
        self._origin: float | None = None
        # Of every round so far: the candidates, and their log relevance.
        self._candidates: Integers = NO_ITEMS
        self._relevance: Floats = np.zeros(0)

    def adjust(
        self, source: Source, unit: float, allowed: Mask, k: int, veto: Veto | None
    ) -> tuple[Source, Reserved]:
        """The source with adjusted scores, and the places that are not filled by score."""
        if veto is not None:
            extra = np.array([*self._proven.tolist(), *(each.item for each in self._held.values())], np.int64)
            if len(extra := extra[extra >= 0]):
                allowed[extra[veto(extra)]] = False
        first = self._adjust(source(allowed, 1), unit, allowed)
        reserved = self._reserve(first, unit, allowed, k, veto) if len(first.items) else {}

        def adjusted(allowed: Mask, width: int) -> Ranked:
            if width == 1 and not reserved:
                return first
            if width == 1 and (is_left := allowed[first.items]).any():
                return Ranked(first.items[is_left], first.scores[is_left])
            return self._adjust(source(allowed, width), unit, allowed)

        return adjusted, reserved

    def entries(self, items: Integers) -> NDArray[Any]:
        """For the items that were listed, an `ENTRY` with what is to be learned from each."""
        entries, trials = np.zeros(len(items), ENTRY), self._trials
        fill_entries(
            items.astype(np.int64, copy=False), self._keys, self._candidates, self._relevance,
            np.fromiter(trials, np.int32), np.fromiter(trials.values(), np.float64), *self._exposures,
            (RATED, TRIAL, UNTARGETED), entries,
        )  # fmt: skip
        return entries

    def _adjust(self, found: Ranked, unit: float, allowed: Mask) -> Ranked:
        if not len(found.items):
            return found
        lessons, rate = self._lessons, self._lessons.rate
        items, scores = found.items.astype(np.int32, copy=False), found.scores.astype(np.float64, copy=False)
        if self._origin is None:
            self._origin = relevance_origin(scores, unit)
        every, adjusted, relevance = adjust_scores(
            items, scores, unit, self._origin, self._keys, lessons.records, lessons.takes_per_expected,
            *self._exposures, rate.fatigue, rate.power, self._proven, lessons.proven_relevance, allowed,
        )  # fmt: skip
        if len(self._candidates):
            self._candidates, self._relevance = (
                np.append(self._candidates, every),
                np.append(self._relevance, relevance),
            )
        else:
            self._candidates, self._relevance = every, relevance
        return Ranked(every, adjusted)

    def _reserve(self, first: Ranked, unit: float, allowed: Mask, k: int, veto: Veto | None) -> Reserved:
        reserved: dict[int, tuple[int, float]] = {}
        if held := {place: each for place, each in self._held.items() if allowed[each.item]}:
            scores = values_of(np.array([each.item for each in held.values()]), *first, np.inf).tolist()
            for (place, (item, is_trial)), score in zip(held.items(), scores, strict=True):
                reserved[place] = item, np.inf if is_trial else score
            if trials := [item for item, is_trial in held.values() if is_trial]:
                self._trials |= dict(
                    zip(trials, np.log(self._appeal(np.array(trials))).tolist(), strict=True)
                )
        length = min(k, len(allowed))  # An offset may lie far beyond the catalogue.
        places = [each for each in trial_places(self._exploration, length, self._seed) if each not in held]
        if not places:
            return reserved
        best = first.best(k)
        listed = np.array([*best.items.tolist(), *(item for item, _ in reserved.values())], np.int32)
        displaced = self._chance(best.scores[-1], unit)
        chosen = self._choose_trials(places, first, listed, displaced, allowed, veto)
        return reserved | {place: (item, np.inf) for place, item in chosen.items()}

    def _choose_trials(
        self,
        places: list[int],
        first: Ranked,
        listed: Integers,
        displaced: float,
        allowed: Mask,
        veto: Veto | None,
    ) -> dict[int, int]:
        lessons, promising = self._lessons, self._indices_of(self._lessons.promising)
        nominees = nominate(
            allowed, listed, first.items, promising, self._seed, self._keys, self._exposures.keys,
            lessons.records, lessons.takes_per_expected, lessons.rate.trial_level,
        )  # fmt: skip
        if veto is not None and len(nominees):
            nominees = nominees[~veto(nominees)]
        if not len(nominees):
            return {}
        appeal = self._appeal(nominees)
        chosen = choose_trials(places, self._keys[nominees], appeal, lessons, displaced, self._seed)
        self._trials |= {int(nominees[position]): math.log(appeal[position]) for position in chosen.values()}
        return {place: int(nominees[position]) for place, position in chosen.items()}

    def _appeal(self, items: Integers) -> Floats:
        trend = self._live.trend
        recent = trend.shares(items)[LONG] * (trend.half_lives[LONG] / math.log(2))
        return appeal_of(recent, self._live.counts(items))

    def _chance(self, score: float, unit: float) -> float:
        relevance = (score / unit if unit else math.log(max(score, 1e-300))) - (self._origin or 0)
        rate = self._lessons.rate
        return max(rate.level * math.exp(rate.power * relevance), 1e-300)
