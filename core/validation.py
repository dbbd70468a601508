"""What a trial's held-out ratings teach: the scores to report, the intervals, and the blend of the lists.

Intervals and blend are chosen on one half of the users and scored on the other, so that no reported
figure flatters a choice that was made to improve it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.assembly import assemble
from rankfill._core.biases import fit_biases
from rankfill._core.matrix import USERS
from rankfill._core.model import Model, Scale
from rankfill._core.ranking.links import Linker
from rankfill._core.ranking.ranker import Blend
from rankfill._core.ranking.tuning import ListJudge, build_ranker, choose_blend
from rankfill._core.report import ActivityError, CoveragePoint, Validation
from rankfill._core.trial import Split, Trial
from rankfill._core.uncertainty import COVERAGE, Uncertainty, reach_for, traits

_NOMINAL_SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, COVERAGE, 0.95, 0.99)
_ACTIVITY_EDGES = (0, 1, 5, 10, 20, 50, 100, 200, 500, 2**31)
_FEWEST_ERRORS = 10
# As a share of the spread: on noise-free ratings the chance of a good one would otherwise be a step.
_LEAST_STDDEV = 0.1


@dataclass(frozen=True)
class Lessons:
    """The defaults are for data too small for a trial."""

    scores: Validation = field(default_factory=Validation)
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    blend: Blend = field(default_factory=Blend)

    def stddev(self, scale: Scale) -> float:
        """The usual error of a prediction."""
        return (
            scale.spread if self.scores.rmse is None else max(self.scores.rmse, _LEAST_STDDEV * scale.spread)
        )


def validate(split: Split, trial: Trial, progress: Callable[[float], None]) -> Lessons:
    held, scale, seed = split.held_out, split.prepared.scale, trial.problem.seed
    model = assemble(trial.problem, trial.solution, scale)
    chooses = np.random.default_rng(seed).permutation(held.shape[USERS])[held.users] % 2 == 0

    table, errors = _traits_and_errors(split, model)
    lessons = Lessons(
        _scores(split, model, _cross_calibration(table, errors, chooses)),
        Uncertainty.calibrated(table, errors),
    )

    linker = Linker(split.train, seed)
    model = replace(model, ranker=build_ranker(linker, Blend(), lessons.stddev(scale)))
    chooser, scorer = (
        ListJudge(split.train, held.select(half), model.ranker.good_rating, seed)
        for half in (chooses, ~chooses)
    )
    blend = choose_blend(model, linker, chooser, progress) if chooser.has_enough_users else Blend()
    model = replace(model, ranker=build_ranker(linker, blend, lessons.stddev(scale)))
    return replace(lessons, scores=_with_list_scores(lessons.scores, model, scorer), blend=blend)


def score(split: Split, model: Model, seed: int) -> Validation:
    """For a finished model that has learned nothing from the held-out ratings, not even its intervals."""
    table, errors = _traits_and_errors(split, model)
    reaches = np.abs(errors) / model.uncertainty.stddev(table)
    point = CoveragePoint(nominal=COVERAGE, observed=float(np.mean(reaches <= model.uncertainty.reach)))
    judge = ListJudge(split.train, split.held_out, model.ranker.good_rating, seed)
    return _with_list_scores(_scores(split, model, [point]), model, judge)


def held_out_errors(split: Split, model: Model) -> Floats:
    held = split.held_out
    return held.values - model.scale.clip(
        model.expect(model.users.take(held.users), model.items.take(held.items))
    )


def baseline_errors(split: Split) -> Floats:
    """The errors of the mean plus user and item biases, even where the fit itself has none."""
    scale, biases = split.prepared.scale, split.prepared.problem.baseline
    if not split.prepared.problem.biases:
        scale = Scale.of(split.train)
        biases = fit_biases(split.train.recompute(lambda some: scale.standardise(some.values)))
    return split.held_out.values - scale.clip(scale.mean + scale.spread * biases.at(split.held_out))


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def mae(errors: Floats) -> float:
    return float(np.mean(np.abs(errors)))


def _traits_and_errors(split: Split, model: Model) -> tuple[Floats, Floats]:
    """Of the held-out ratings, in standard units."""
    held, errors = split.held_out, held_out_errors(split, model)
    level = model.scale.standardise(held.values - errors)
    return traits(
        model.users.take(held.users), model.items.take(held.items), level
    ), errors / model.scale.spread


def _scores(split: Split, model: Model, calibration: list[CoveragePoint]) -> Validation:
    errors, baseline = held_out_errors(split, model), baseline_errors(split)
    return Validation(
        ratings=len(errors),
        rmse=rmse(errors),
        mae=mae(errors),
        baseline_rmse=rmse(baseline),
        baseline_mae=mae(baseline),
        coverage=next((point.observed for point in calibration if point.nominal == COVERAGE), None),
        calibration=calibration,
        by_activity=_by_activity(model.users.count[split.held_out.users], errors, baseline),
    )


def _with_list_scores(scores: Validation, model: Model, judge: ListJudge) -> Validation:
    if not judge.has_enough_users:
        return scores
    ndcg, popular = judge.of_model(model).mean(), judge.of_popularity(model.ranker.by_popularity).mean()
    return scores.model_copy(update={"ndcg": float(ndcg), "popular_ndcg": float(popular)})


def _cross_calibration(table: Floats, errors: Floats, chooses: Mask) -> list[CoveragePoint]:
    """How often intervals that were calibrated on one half hold the ratings of the other."""
    if min(np.sum(chooses), np.sum(~chooses)) < _FEWEST_ERRORS:
        return []
    held = np.zeros(len(_NOMINAL_SHARES))
    for half in (chooses, ~chooses):
        standard = errors / Uncertainty.calibrated(table[:, half], errors[half]).stddev(table)
        held += [
            np.sum(np.abs(standard[~half]) <= reach_for(share, standard[half])) for share in _NOMINAL_SHARES
        ]
    return [
        CoveragePoint(nominal=share, observed=count / len(errors))
        for share, count in zip(_NOMINAL_SHARES, held, strict=True)
    ]


def _by_activity(counts: Integers, errors: Floats, baseline: Floats) -> list[ActivityError]:
    bands = np.searchsorted(_ACTIVITY_EDGES, counts, side="right")
    return [
        ActivityError(
            min_ratings=int(counts[inside].min()),
            max_ratings=int(counts[inside].max()),
            held_out=int(inside.sum()),
            rmse=rmse(errors[inside]),
            baseline_rmse=rmse(baseline[inside]),
        )
        for inside in (bands == band for band in np.unique(bands))
        if inside.sum() >= _FEWEST_ERRORS
    ]
