"""Measuring predicted ratings and their intervals by held-out ratings."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..data.biases import fit_biases
from ..data.scale import Scale
from ..model.factor_model import FactorModel
from ..model.intervals import COVERAGE, Intervals, reach_for, traits
from .report import ActivityError, CoveragePoint, Validation
from .splits import Split

# The points of the calibration curve.
_NOMINAL_SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, COVERAGE, 0.95, 0.99)
# Counts of ratings. The bands widen, since one more rating matters most to those with few.
_ACTIVITY_EDGES = (0, 1, 5, 10, 20, 50, 100, 200, 500, 2**31)
# A figure from fewer is mostly chance, and is left out.
FEWEST_ERRORS = 10


def held_out_errors(split: Split, model: FactorModel) -> Floats:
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


def traits_and_errors(split: Split, model: FactorModel) -> tuple[Floats, Floats]:
    """Of the held-out ratings, in standard units."""
    held, errors = split.held_out, held_out_errors(split, model)
    level = model.scale.standardise(held.values - errors)
    return traits(
        model.users.take(held.users), model.items.take(held.items), level
    ), errors / model.scale.spread


def rating_scores(split: Split, model: FactorModel, calibration: list[CoveragePoint]) -> Validation:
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


def cross_calibration(table: Floats, errors: Floats, chooses: Mask) -> list[CoveragePoint]:
    """How often intervals that were calibrated on one half hold the ratings of the other."""
    if (is_held := cross_coverage(table, errors, chooses, _NOMINAL_SHARES)) is None:
        return []
    return [
        CoveragePoint(nominal=share, observed=row.mean())
        for share, row in zip(_NOMINAL_SHARES, is_held, strict=True)
    ]


def cross_coverage(table: Floats, errors: Floats, chooses: Mask, shares: Sequence[float]) -> Mask | None:
    """For each share, which errors the other half's intervals hold. None if either half is too small."""
    if min(np.sum(chooses), np.sum(~chooses)) < FEWEST_ERRORS:
        return None
    is_held = np.zeros((len(shares), len(errors)), np.bool_)
    for half in (chooses, ~chooses):
        standard = errors / Intervals.calibrate(table[:, half], errors[half]).stddev(table)
        is_held[:, ~half] = [np.abs(standard[~half]) <= reach_for(share, standard[half]) for share in shares]
    return is_held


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
        if inside.sum() >= FEWEST_ERRORS
    ]
