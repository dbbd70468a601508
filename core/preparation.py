"""The steps before any solver: scale, biases, and the Bethe Hessian's spectrum."""

import math
from dataclasses import dataclass

from scipy import sparse

from rankfill._core.biases import Biases, fit_biases
from rankfill._core.errors import FitError
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.model import Scale
from rankfill._core.rank.bethe import BetaRule, Spectrum, bethe_spectrum
from rankfill._core.ratings import RatingMatrix
from rankfill._core.report import RankDetection
from rankfill._core.solvers.base import Problem
from rankfill._core.theory.threshold import critical_density, detectable_rank


@dataclass(frozen=True)
class Prepared:
    """A problem that still lacks its rank and λ, and the scale that turns its answers back into ratings."""

    scale: Scale
    problem: Problem

    def rank_detection(self) -> RankDetection:
        spectrum, ratings = self.problem.spectrum, self.problem.ratings
        detectable = detectable_rank(ratings.density)
        return RankDetection(
            rank=spectrum.rank,
            beta=None if spectrum.beta is None else spectrum.beta / self.scale.spread,
            eigenvalues=spectrum.eigenvalues.tolist(),
            density=ratings.density,
            threshold=critical_density(max(spectrum.rank, 1)),
            detectable_rank=detectable,
            ratings_for_next_rank=math.ceil(
                len(ratings) * (critical_density(detectable + 1) / ratings.density - 1)
            ),
        )


def prepare(
    ratings: RatingMatrix,
    *,
    biases: bool = True,
    seed: int = 0,
    item_tags: sparse.csr_array | None = None,
    rule: BetaRule = "spectral-radius",
    near: Spectrum | None = None,
) -> Prepared:
    """Without `biases` the solver gets the ratings as they are, and the spectrum only their mean removed."""
    if not len(ratings):
        raise FitError("There are no ratings to fit. Add some first.")
    scale = Scale.of(ratings.values, centred=biases)
    standard = ratings.with_values(scale.standardise(ratings.values))
    baseline = fit_biases(standard) if biases else Biases.zero(ratings.shape)
    residuals = standard.values - baseline.at(standard)
    spectrum = bethe_spectrum(standard.with_values(residuals - residuals.mean()), rule, near=near)
    return Prepared(scale, Problem(standard, baseline, biases, spectrum, seed=seed, item_tags=item_tags))


def detect_rank(
    ratings: RatingMatrix, *, biases: bool = True, rule: BetaRule = "spectral-radius"
) -> RankDetection:
    with serial_blas():
        return prepare(ratings, biases=biases, rule=rule).rank_detection()
