"""The steps before any solver: scale, biases, and the Bethe Hessian's spectrum."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rankfill._core.biases import Biases, fit_biases
from rankfill._core.errors import FitError
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.matrix import Matrix, density_of, total
from rankfill._core.model import Scale
from rankfill._core.rank.bethe import BetaRule, Spectrum, bethe_spectrum
from rankfill._core.report import RankDetection
from rankfill._core.solvers.base import Problem
from rankfill._core.theory.threshold import critical_density, detectable_rank


@dataclass(frozen=True)
class Prepared:
    """A problem that still lacks its rank and λ, and the scale that turns its answers back into ratings."""

    scale: Scale
    problem: Problem

    def rank_detection(self) -> RankDetection:
        spectrum = self.problem.spectrum
        beta = None if spectrum.beta is None else spectrum.beta / self.scale.spread
        return detection_in(self.problem.ratings, spectrum.rank, beta, spectrum.eigenvalues.tolist())


def detection_in(ratings: Matrix, rank: int, beta: float | None, eigenvalues: list[float]) -> RankDetection:
    """What the spectrum showed, beside what ratings of this density could show."""
    density = density_of(ratings)
    detectable = detectable_rank(density)
    return RankDetection(
        rank=rank,
        beta=beta,
        eigenvalues=eigenvalues,
        density=density,
        threshold=critical_density(max(rank, 1)),
        detectable_rank=detectable,
        ratings_for_next_rank=math.ceil(len(ratings) * (critical_density(detectable + 1) / density - 1)),
    )


def standardise(
    ratings: Matrix, *, biases: bool = True, seed: int = 0, item_tags: sparse.csr_array | None = None
) -> Prepared:
    """All but the spectrum, which is left empty. Without `biases` the ratings are scaled but not centred."""
    if not len(ratings):
        raise FitError("There are no ratings to fit. Add some first.")
    scale = Scale.of(ratings, centred=biases)
    standard = ratings.recompute(lambda some: scale.standardise(some.values))
    baseline = fit_biases(standard) if biases else Biases.zero(ratings.shape)
    spectrum = Spectrum.empty(ratings.shape)
    return Prepared(scale, Problem(standard, baseline, biases, spectrum, seed=seed, item_tags=item_tags))


def prepare(
    ratings: Matrix,
    *,
    biases: bool = True,
    seed: int = 0,
    item_tags: sparse.csr_array | None = None,
    rule: BetaRule = "spectral-radius",
    expected_rank: int = 0,
) -> Prepared:
    """Without `biases` the spectrum is that of the ratings with only their mean removed."""
    prepared = standardise(ratings, biases=biases, seed=seed, item_tags=item_tags)
    standard, baseline = prepared.problem.ratings, prepared.problem.baseline
    level = total(standard, lambda some: baseline.residuals(some).sum()) / len(standard)
    centred = standard.recompute(lambda some: (baseline.residuals(some) - level).astype(np.float32))
    spectrum = bethe_spectrum(centred, rule, expected_rank=expected_rank)
    return replace(prepared, problem=replace(prepared.problem, spectrum=spectrum))


def detect_rank(ratings: Matrix, *, biases: bool = True, rule: BetaRule = "spectral-radius") -> RankDetection:
    with serial_blas():
        return prepare(ratings, biases=biases, rule=rule).rank_detection()
