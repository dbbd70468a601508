"""Which methods are worth trying on a table."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats
from ..training.request import FitRequest
from .methods.base import Fold, Method
from .methods.factors import Factors
from .methods.gaussian import Gaussian, tune_gaussians
from .methods.kernel_ridge import KernelRidge
from .methods.mixture import Mixtures
from .methods.sequence import Interpolation, Sequence
from .methods.skewed import Skewed, choose_bends
from .methods.solver import Solver

# A Gaussian's work is cubic in the columns.
_MOST_GAUSSIAN_COLUMNS = 600
# And for each row in its unknown cells, of which this is the mean.
_MOST_GAUSSIAN_UNKNOWNS = 150
# The mixtures are about a hundred Gaussians, each with a covariance to keep.
_MOST_MIXTURE_COLUMNS = 150
# The clusters of each mixture. More mixtures gain under 1%.
_MIXTURE_SIZES = [3, 6, 12, 24, 48]
# From this many columns, the methods for curves take most of the time, so they must first show promise.
_COSTLY_COLUMNS = 40
# There, these are as good as the sizes above, at two thirds of the work.
_COSTLY_MIXTURE_SIZES = [8, 12, 16, 22]
# The clusters of the one mixture that shows promise.
_PROBE_SIZE = 6
# The share of the Gaussian's held-out squared error that a blend with that mixture must remove.
_PROMISE = 0.01
# Factor analysis starts with this many beyond the correlations' eigenvalues that are over 1.
_SPARE_FACTORS = 4
# In rows, where there are no held-out cells to choose it by.
_UNTUNED_RIDGE = 0.3
# Of EM there. Such a table is tiny.
_UNTUNED_SWEEPS = 30

Reference = Gaussian | Factors
"""The method that says how sure a cell is, and that the others start from."""
Fitters = dict[str, Callable[[Floats, Any], Method]]
"""By name, how to fit each method to a table, given that table's `Reference`."""


def references_for(folds: list[Fold], rng: np.random.Generator) -> list[Reference]:
    if _suits_gaussian(folds[0].table):
        return list(tune_gaussians(folds))
    return [Factors.fit(fold.table, rng) for fold in folds]


def untuned_reference(table: Floats, rng: np.random.Generator) -> Reference:
    if _suits_gaussian(table):
        return Gaussian.standard(table.shape[1], _UNTUNED_RIDGE).refit(table, _UNTUNED_SWEEPS)
    return Factors.fit(table, rng)


def solver_alone(request: FitRequest) -> Fitters:
    return {request.algorithm: lambda table, _: Solver.fit(table, request)}


def candidates(fold: Fold, reference: Reference, uses_order: bool, rng: np.random.Generator) -> Fitters:
    width, line = fold.table.shape[1], Interpolation.fit(fold.table)
    is_ordered = uses_order and line.slopes.any()
    fitters: Fitters
    if isinstance(reference, Factors):
        fitters = {"factors": lambda _, factors: factors}
        if is_ordered:
            fitters["sequence"] = lambda *_: line
        return fitters | solver_alone(FitRequest(seed=int(rng.integers(2**32))))

    fitters = {"gaussian": lambda _, gaussian: gaussian}
    if is_ordered:
        fitters["sequence"] = lambda table, _: Sequence.fit(table, line)
    if width == 1:
        return fitters
    rank = int((np.linalg.eigvalsh(reference.correlations) > 1).sum()) + _SPARE_FACTORS
    fitters["factors"] = lambda table, _: Factors.fit(table, rng, rank)
    if bends := choose_bends(fold.table):
        fitters["skewed"] = lambda table, gaussian: Skewed.fit(table, gaussian, bends)
    if width < _COSTLY_COLUMNS or _curves_show_promise(fold, reference, rng):
        fitters["kernel ridge"] = KernelRidge.fit
        if width <= _MOST_MIXTURE_COLUMNS:
            sizes = _MIXTURE_SIZES if width < _COSTLY_COLUMNS else _COSTLY_MIXTURE_SIZES
            fitters["mixtures"] = lambda table, gaussian: Mixtures.fit(table, gaussian, sizes, rng)
    return fitters


def _suits_gaussian(table: Floats) -> bool:
    unknowns = np.isnan(table).sum() / len(table)
    return bool(table.shape[1] <= _MOST_GAUSSIAN_COLUMNS and unknowns <= _MOST_GAUSSIAN_UNKNOWNS)


def _curves_show_promise(fold: Fold, gaussian: Gaussian, rng: np.random.Generator) -> bool:
    errors = fold.errors(gaussian)
    change = errors - fold.errors(Mixtures.fit(fold.table, gaussian, [_PROBE_SIZE], rng))
    return bool(errors @ change > np.sqrt(_PROMISE * (errors @ errors) * (change @ change)))
