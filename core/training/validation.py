"""What the held-out ratings teach: the scores to report, and the intervals.

Intervals are calibrated on one half of the users and scored on the other, so that the reported coverage does
not flatter them.
"""

from dataclasses import dataclass, field

import numpy as np

from ..data.matrix import USERS
from ..evaluation.ratings import cross_calibration, rating_scores, traits_and_errors
from ..evaluation.report import CoveragePoint, Validation
from ..evaluation.splits import Split
from ..model.factor_model import FactorModel
from ..model.intervals import COVERAGE, Intervals


@dataclass(frozen=True)
class ValidationResult:
    """The defaults are for data too small to hold any out."""

    scores: Validation = field(default_factory=Validation)
    intervals: Intervals = field(default_factory=Intervals)


def validate(split: Split, model: FactorModel) -> ValidationResult:
    """`model` is that of the holdout fit."""
    held, seed = split.held_out, split.prepared.problem.seed
    chooses = np.random.default_rng(seed).permutation(held.shape[USERS])[held.users] % 2 == 0
    table, errors = traits_and_errors(split, model)
    scores = rating_scores(split, model, cross_calibration(table, errors, chooses))
    return ValidationResult(scores, Intervals.calibrate(table, errors))


def score(split: Split, model: FactorModel) -> Validation:
    """For a finished model that has learned nothing from the held-out ratings, not even its intervals."""
    table, errors = traits_and_errors(split, model)
    reaches = np.abs(errors) / model.intervals.stddev(table)
    point = CoveragePoint(nominal=COVERAGE, observed=float(np.mean(reaches <= model.intervals.reach)))
    return rating_scores(split, model, [point])
