"""The steps before any solver: scale, biases, and the Bethe Hessian's spectrum."""

from dataclasses import dataclass, replace

import numpy as np

from ..data.biases import Biases, fit_biases
from ..data.dataset import Dataset
from ..data.matrix import total
from ..data.scale import Scale
from ..errors import FitError
from ..rank_detection.bethe import BetaRule, Spectrum, bethe_spectrum
from .base import FitProblem


@dataclass(frozen=True)
class Prepared:
    """A problem that still lacks its rank and λ, and the scale that turns its answers back into ratings."""

    scale: Scale
    problem: FitProblem


def standardise(dataset: Dataset, *, biases: bool = True, seed: int = 0) -> Prepared:
    """All but the spectrum, which is left empty. Without `biases` the ratings are scaled but not centred."""
    ratings = dataset.ratings
    if not len(ratings):
        raise FitError("There are no ratings to fit. Add some first.")
    scale = Scale.of(ratings, centred=biases)
    standard = ratings.recompute(lambda some: scale.standardise(some.values))
    baseline = fit_biases(standard) if biases else Biases.zero(ratings.shape)
    spectrum = Spectrum.empty(ratings.shape)
    return Prepared(scale, FitProblem(dataset.with_ratings(standard), baseline, biases, spectrum, seed=seed))


def prepare(
    dataset: Dataset,
    *,
    biases: bool = True,
    seed: int = 0,
    rule: BetaRule = "spectral-radius",
    expected_rank: int = 0,
) -> Prepared:
    """Without `biases` the spectrum is that of the ratings with only their mean removed."""
    prepared = standardise(dataset, biases=biases, seed=seed)
    standard, baseline = prepared.problem.ratings, prepared.problem.baseline
    level = total(standard, lambda some: baseline.residuals(some).sum()) / len(standard)
    centred = standard.recompute(lambda some: (baseline.residuals(some) - level).astype(np.float32))
    spectrum = bethe_spectrum(centred, rule, expected_rank=expected_rank)
    return replace(prepared, problem=replace(prepared.problem, spectrum=spectrum))
