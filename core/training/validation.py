"""What the held-out ratings teach: the scores to report, the intervals, and the blend of the lists.

Intervals and blend are chosen on one half of the users and scored on the other, so that no reported
figure flatters a choice that was made to improve it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from ..arrays import Floats
from ..data.matrix import USERS
from ..data.scale import Scale
from ..evaluation.lists import RankingEvaluator
from ..evaluation.ratings import cross_calibration, rating_scores, traits_and_errors
from ..evaluation.report import CoveragePoint, Validation
from ..evaluation.splits import Split
from ..model.assembly import assemble
from ..model.factor_model import FactorModel
from ..model.intervals import COVERAGE, Intervals
from ..recommend.list_model import ListModel
from ..recommend.ranker import Blend
from ..recommend.signals.item_weights import ItemWeightFitter
from .holdout import HoldoutFit

# As a share of the spread: on noise-free ratings the chance of a good one would otherwise be a step.
_LEAST_STDDEV = 0.1
# Each is searched outwards from the default, one after the other.
_CHOICES = {
    "neighbours": (0.0, 0.2, 1.0, 5.0),
    "ridge": (0.0625, 0.25, 1.0, 4.0, 16.0, 64.0),
    "popularity": (0.02, 0.3, 3.0, 30.0),
    "emphasis": (0.2, 0.4, 0.75, 1.5, 3.0),
}


@dataclass(frozen=True)
class ValidationResult:
    """The defaults are for data too small to hold any out."""

    scores: Validation = field(default_factory=Validation)
    intervals: Intervals = field(default_factory=Intervals)
    blend: Blend = field(default_factory=Blend)

    def stddev(self, scale: Scale) -> float:
        """The usual error of a prediction."""
        return (
            scale.spread if self.scores.rmse is None else max(self.scores.rmse, _LEAST_STDDEV * scale.spread)
        )


def validate(split: Split, holdout: HoldoutFit, progress: Callable[[float], None]) -> ValidationResult:
    held, scale, seed = split.held_out, split.prepared.scale, holdout.problem.seed
    model = assemble(holdout.problem, holdout.solution, scale)
    chooses = np.random.default_rng(seed).permutation(held.shape[USERS])[held.users] % 2 == 0

    table, errors = traits_and_errors(split, model)
    validated = ValidationResult(
        rating_scores(split, model, cross_calibration(table, errors, chooses)),
        Intervals.calibrated(table, errors),
    )

    fitter = ItemWeightFitter(split.train, seed)
    lists = ListModel.fit(fitter, Blend(), validated.stddev(scale))
    chooser, scorer = (
        RankingEvaluator(split.train, held.select(half), lists.liking.good_rating, seed)
        for half in (chooses, ~chooses)
    )
    blend = choose_blend(model, lists, fitter, chooser, progress) if chooser.has_enough_users else Blend()
    lists = ListModel.fit(fitter, blend, validated.stddev(scale))
    return replace(validated, scores=_with_list_scores(validated.scores, model, lists, scorer), blend=blend)


def score(split: Split, model: FactorModel, lists: ListModel, seed: int) -> Validation:
    """For a finished model that has learned nothing from the held-out ratings, not even its intervals."""
    table, errors = traits_and_errors(split, model)
    reaches = np.abs(errors) / model.intervals.stddev(table)
    point = CoveragePoint(nominal=COVERAGE, observed=float(np.mean(reaches <= model.intervals.reach)))
    evaluator = RankingEvaluator(split.train, split.held_out, lists.liking.good_rating, seed)
    return _with_list_scores(rating_scores(split, model, [point]), model, lists, evaluator)


def _with_list_scores(
    scores: Validation, model: FactorModel, lists: ListModel, evaluator: RankingEvaluator
) -> Validation:
    if not evaluator.has_enough_users:
        return scores
    ndcg, popular = (
        evaluator.of_model(model, lists).mean(),
        evaluator.of_popularity(lists.popularity.order).mean(),
    )
    return scores.model_copy(update={"ndcg": float(ndcg), "popular_ndcg": float(popular)})


def choose_blend(
    model: FactorModel,
    lists: ListModel,
    fitter: ItemWeightFitter,
    evaluator: RankingEvaluator,
    checkpoint: Callable[[float], None],
) -> Blend:
    """Coordinate search from the defaults, which give way only to a gain that is unlikely to be chance."""

    @cache
    def scores(blend: Blend) -> Floats:
        weights = fitter.weights(blend.ridge, blend.neighbours)
        return evaluator.of_model(model, replace(lists, item_weights=weights, ranker=blend))

    def is_better(blend: Blend, than: Blend) -> bool:
        gains = scores(blend) - scores(than)
        return bool(gains.mean() > gains.std() / np.sqrt(len(gains)))

    best = Blend()
    for done, (name, values) in enumerate(_CHOICES.items()):
        start = values.index(getattr(best, name))
        for path in (values[start + 1 :], values[:start][::-1]):
            for value in path:
                checkpoint(done / len(_CHOICES))
                candidate = replace(best, **{name: value})
                if not is_better(candidate, best):
                    break
                best = candidate
            if getattr(best, name) != values[start]:
                break
    return best
