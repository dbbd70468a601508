"""The stage between ranking and arranging: a placement's list heeds what became of its earlier ones."""

import math
from collections.abc import Mapping
from random import Random
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers, Mask
from ..feedback.entries import ENTRY, RATED, TRIAL, UNTARGETED
from ..feedback.exploration import choose_trial, draw_nominees, trial_places
from ..feedback.fatigue import Exposures
from ..feedback.lessons import Lessons
from ..feedback.take_rate import BANDS_PER_OCTAVE, EXPOSURE_BANDS, EXPOSURE_STEP, RELEVANCE_BANDS, USUAL_BAND
from ..kernels.lists.feedback import adjust_scores, relevance_origin, values_of
from .rules import Ranked, Reserved, Source, Veto

_UNTARGETED_BAND = RELEVANCE_BANDS - 1


class Held(NamedTuple):
    """An item that keeps the place that it had earlier in the visit."""

    item: int
    is_trial: bool


class Adjuster:
    """For one list. The same inputs and seed give the same list.

    Args:
        keys: By item, the key under which `lessons` and `exposures` know it.
        indices: The reverse. Its last entry is -1, and stands for all later keys.
        held: By place.
    """

    def __init__(
        self,
        lessons: Lessons,
        exposures: Exposures,
        keys: Integers,
        indices: Integers,
        exploration: float,
        seed: int,
        held: Mapping[int, Held],
    ) -> None:
        self._lessons, self._exposures, self._keys, self._indices = lessons, exposures, keys, indices
        self._exploration, self._seed, self._held = exploration, seed, held
        self._proven = indices.take(lessons.proven, mode="clip")
        self._trials: set[int] = set()
        self._origin: float | None = None
        # Of every round so far: the candidates, and their log relevance.
        self._candidates: Integers = np.zeros(0, np.int32)
        self._relevance: Floats = np.zeros(0)

    def adjust(
        self, source: Source, unit: float, allowed: Mask, k: int, veto: Veto | None
    ) -> tuple[Source, Reserved]:
        """The source with adjusted scores, and the places that are not filled by score."""
        if veto is not None:
            _apply(
                veto,
                np.append(self._proven, [each.item for each in self._held.values()]).astype(int),
                allowed,
            )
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
        keys = self._keys[items]
        relevance = values_of(items, self._candidates, self._relevance, np.nan).tolist()
        exposures = values_of(keys, *self._exposures, 0.0).tolist()
        rows = []
        for item, key, log, exposure in zip(items.tolist(), keys.tolist(), relevance, exposures, strict=True):
            if item in self._trials or math.isnan(log):
                flags, band = UNTARGETED | TRIAL * (item in self._trials), _UNTARGETED_BAND
            else:
                flags, band = (
                    0,
                    min(
                        max(round(USUAL_BAND + BANDS_PER_OCTAVE * log / math.log(2)), 0), _UNTARGETED_BAND - 1
                    ),
                )
            # A user who has taken an item, or passed it over many times, has had their say.
            if has_a_say := 0 <= exposure < EXPOSURE_STEP * (EXPOSURE_BANDS - 0.5):
                flags |= RATED
            rows.append((key, 0, flags, band, round(exposure / EXPOSURE_STEP) if has_a_say else 0))
        return np.array(rows, ENTRY)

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
            self._trials |= {item for item, is_trial in held.values() if is_trial}
        if not (
            places := [each for each in trial_places(self._exploration, k, self._seed) if each not in held]
        ):
            return reserved
        best, others = first.best(k), allowed.copy()
        others[best.items] = False
        others[[item for item, _ in reserved.values()]] = False
        # What they have passed over is no trial.
        exposed = self._indices.take(self._exposures.keys, mode="clip")
        others[exposed[exposed >= 0]] = False
        promising = self._indices.take(self._lessons.promising, mode="clip")
        promising, displaced = promising[promising >= 0], self._chance(float(best.scores[-1]), unit)
        for place in places:
            coin = Random(self._seed + place)
            nominees = np.append(draw_nominees(others, coin), promising)
            if veto is not None:
                _apply(veto, nominees, others)
            if not len(nominees := nominees[others[nominees]]):
                break
            if (chosen := choose_trial(self._keys[nominees], self._lessons, displaced, coin)) is not None:
                item = int(nominees[chosen])
                reserved[place], others[item] = (item, np.inf), False
                self._trials.add(item)
        return reserved

    def _chance(self, score: float, unit: float) -> float:
        relevance = (score / unit if unit else np.log(max(score, 1e-300))) - (self._origin or 0)
        return float(self._lessons.rate.level * np.exp(self._lessons.rate.power * relevance))


def _apply(veto: Veto, items: Integers, allowed: Mask) -> None:
    if len(items := items[items >= 0]):
        allowed[items[veto(items)]] = False
