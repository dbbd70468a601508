"""The blend of methods: held-out cells choose it, and all the cells fit it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..progress import Progress, stage
from ..training.request import FitRequest
from .blend import choose_limits, choose_weights
from .calibration import Calibration
from .candidates import Reference, candidates, references_for, solver_alone, untuned_reference
from .methods.base import Method, folds_of, held_out_cells

# The folds times the columns. A narrow table is cheap to fit, and has few cells to judge by.
_FOLD_COLUMNS = 80
# The folds times the rows. It gives a column about 200 held-out cells, which are enough.
_FOLD_ROWS = 2000
# Of the ten that there could be.
_MOST_FOLDS = 8
# With fewer held-out cells in all, nothing can be chosen or calibrated.
_FEWEST_HELD_OUT = 10
# On all the cells, from the fit of a fold.
_FINAL_SWEEPS = 6


@dataclass(frozen=True)
class Ensemble:
    """Each array has a column for each of the table's."""

    reference: Reference  # of a fold, since that is the one whose variances were calibrated
    methods: dict[str, Method]
    weights: Floats  # a row for each method
    limits: Floats  # the least and the greatest estimate
    calibration: Calibration
    held_out: Floats  # the count of those cells, and the sum of their squared errors

    def predict(self, rows: Floats) -> tuple[Floats, Floats]:
        """The estimates, and their standard deviations."""
        each = np.array([method.predict(rows) for method in self.methods.values()])
        estimates, stddevs = _combine(each, self.weights[:, None], self.reference.variances(rows))
        estimates = np.clip(estimates, self.limits[0], self.limits[1])
        return estimates, self.calibration.stddevs(estimates, stddevs)


def fit_ensemble(
    table: Floats, request: FitRequest | None, uses_order: bool, rng: np.random.Generator,
    progress: Progress | None,
) -> Ensemble:  # fmt: skip
    """With a `request`, that solver gives the estimates alone."""
    (height, width), report = table.shape, stage(progress, "validating", 0.0, 0.6)
    folds = folds_of(table, max(min(_FOLD_COLUMNS // width, _FOLD_ROWS // height, _MOST_FOLDS), 1), rng)
    if sum(len(fold.truth) for fold in folds) < _FEWEST_HELD_OUT:
        return _untuned(table, request, rng)

    references, (truth, columns) = references_for(folds, rng), held_out_cells(folds)
    trials = list(zip(folds, references, strict=True))
    fitters = solver_alone(request) if request else candidates(*trials[0], uses_order, rng)
    errors = np.empty((len(fitters), len(truth)))
    for at, fit in enumerate(fitters.values()):
        errors[at] = np.concatenate([fold.errors(fit(fold.table, reference)) for fold, reference in trials])
        report((at + 1) / len(fitters))

    weights = choose_weights(errors, columns, width)
    variances = [reference.variances(fold.table)[fold.is_held_out] for fold, reference in trials]
    estimates, stddevs = _combine(errors + truth, weights[:, columns], np.concatenate(variances))
    estimates, limits = choose_limits(estimates, folds, table)
    calibration = Calibration.of(estimates, stddevs, truth, columns, width)
    squares = np.bincount(columns, (estimates - truth) ** 2, width)
    held_out = np.array([np.bincount(columns, minlength=width), squares], np.float64)

    report = stage(progress, "fitting", 0.6, 1.0)
    final, methods = references[0].refit(table, _FINAL_SWEEPS), {}
    for at, (name, fit) in enumerate(fitters.items()):
        if weights[at].any():
            methods[name] = fit(table, final)
        report((at + 1) / len(fitters))
    return Ensemble(references[0], methods, weights[weights.any(axis=1)], limits, calibration, held_out)


def _combine(each: Floats, weights: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The blend, and a standard deviation that grows where the methods disagree."""
    estimates = (weights * each).sum(axis=0)
    return estimates, np.sqrt(variances + (weights * (each - estimates) ** 2).sum(axis=0) + 1e-18)


def _untuned(table: Floats, request: FitRequest | None, rng: np.random.Generator) -> Ensemble:
    """For a table with too few cells to hold any out."""
    width, reference = table.shape[1], untuned_reference(table, rng)
    methods: dict[str, Method] = {type(reference).__name__.lower(): reference}
    if request:
        methods = {name: fit(table, reference) for name, fit in solver_alone(request).items()}
    ones, limits = np.ones((1, width)), np.outer([-np.inf, np.inf], np.ones(width))
    return Ensemble(reference, methods, ones, limits, Calibration.rough(width), np.zeros((2, width)))
