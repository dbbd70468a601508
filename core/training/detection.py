"""Rank detection as the user sees it: on its own, and in a fit's report."""

import math

from ..data.dataset import Dataset
from ..data.matrix import Matrix, density_of
from ..evaluation.report import RankDetection
from ..kernels.threads import serial_blas
from ..rank_detection.bethe import BetaRule
from ..rank_detection.threshold import critical_density, detectable_rank
from ..solvers.preparation import Prepared, prepare


def detect_rank(ratings: Matrix, *, biases: bool = True, rule: BetaRule = "spectral-radius") -> RankDetection:
    with serial_blas():
        return detection_of(prepare(Dataset(ratings), biases=biases, rule=rule))


def detection_of(prepared: Prepared) -> RankDetection:
    spectrum = prepared.problem.spectrum
    beta = None if spectrum.beta is None else spectrum.beta / prepared.scale.spread
    return detection_in(prepared.problem.ratings, spectrum.rank, beta, spectrum.eigenvalues.tolist())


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
