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
from rankfill._core.model import Model, Scale
from rankfill._core.ranking.links import Linker
from rankfill._core.ranking.ranker import Blend
from rankfill._core.ranking.tuning import ListJudge, build_ranker, choose_blend, good_rating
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
    errors, baseline = held_out_errors(split, model), baseline_errors(split)
    chooses = (np.random.default_rng(seed).random(held.shape[0]) < 0.5)[held.users]

    users, items = model.users.take(held.users), model.items.take(held.items)
    table = traits(users, items, scale.standardise(held.values - errors))
    calibration = _calibration(table, errors / scale.spread, chooses)
    scores = Validation(
        ratings=len(held),
        rmse=rmse(errors),
        mae=mae(errors),
        baseline_rmse=rmse(baseline),
        baseline_mae=mae(baseline),
        coverage=next((point.observed for point in calibration if point.nominal == COVERAGE), None),
        calibration=calibration,
        by_activity=_by_activity(users.count, errors, baseline),
    )
    lessons = Lessons(scores, Uncertainty.calibrated(table, errors / scale.spread))
    return _with_lists(lessons, split, model, chooses, seed, progress)


def held_out_errors(split: Split, model: Model) -> Floats:
    held = split.held_out
    return held.values - model.scale.clip(
        model.expect(model.users.take(held.users), model.items.take(held.items))
    )


def baseline_errors(split: Split) -> Floats:
    """The errors of the mean plus user and item biases, even where the fit itself has none."""
    scale, problem = Scale.of(split.train.values), split.prepared.problem
    biases = (
        problem.baseline
        if problem.biases
        else fit_biases(split.train.with_values(scale.standardise(split.train.values)))
    )
    return split.held_out.values - scale.clip(scale.mean + scale.spread * biases.at(split.held_out))


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def mae(errors: Floats) -> float:
    return float(np.mean(np.abs(errors)))


def _with_lists(
    lessons: Lessons, split: Split, model: Model, chooses: Mask, seed: int, progress: Callable[[float], None]
) -> Lessons:
    good = good_rating(split.train.values)
    chooser, scorer = (
        ListJudge(split.train.pattern, split.held_out.select(half), good, seed)
        for half in (chooses, ~chooses)
    )
    if not (chooser.has_enough_users and scorer.has_enough_users):
        return lessons
    linker, stddev = Linker(split.train.pattern, seed), lessons.stddev(model.scale)
    model = replace(model, ranker=build_ranker(linker, Blend(), good, stddev))
    blend = choose_blend(model, linker, chooser, progress)
    model = replace(model, ranker=build_ranker(linker, blend, good, stddev))
    ndcg, popular = (
        float(scorer.of_model(model).mean()),
        float(scorer.of_popularity(linker.by_popularity).mean()),
    )
    return replace(
        lessons, scores=lessons.scores.model_copy(update={"ndcg": ndcg, "popular_ndcg": popular}), blend=blend
    )


def _calibration(table: Floats, errors: Floats, chooses: Mask) -> list[CoveragePoint]:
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
