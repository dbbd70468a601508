"""The table of algorithms. It imports no solver, so that listing them does not wait for numba."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, cast

from . import options
from .options import Options

if TYPE_CHECKING:
    from .base import FitProblem, Solver

DEFAULT_ALGORITHM = "bayes"


@dataclass(frozen=True)
class SolverSpec:
    name: str
    summary: str
    options: type[Options]
    location: str  # of the solver, as module:Class within this package
    # It has no λ, and spare rank does it little harm.
    learns_priors: bool = False
    # It asks no more of the ratings than `Matrix` offers, so they may stay on a cluster.
    runs_on_blocks: bool = False
    # Its best λ over ALS's. A cavity keeps a rating from confirming itself, which leaves less for λ to undo.
    regularization_share: float = 1.0

    def solver(self, problem: "FitProblem", chosen: Options) -> "Solver":
        build = cast(Callable[..., "Solver"], resolve_name(f"{__package__}.{self.location}"))
        return build(problem, chosen)


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        SolverSpec(
            "bayes",
            "Bayesian matrix factorisation by Gibbs sampling. The most accurate, with nothing to tune.",
            options.BayesOptions,
            "bayes.sampler:Bayes",
            learns_priors=True,
            runs_on_blocks=True,
        ),
        SolverSpec(
            "als",
            "Alternating least squares from the Bethe Hessian's eigenvectors. Fast and dependable.",
            options.AlsOptions,
            "als:Als",
            runs_on_blocks=True,
        ),
        SolverSpec(
            "sgd",
            "Stochastic gradient descent. The cheapest sweep, and the most of them.",
            options.SgdOptions,
            "sgd:Sgd",
        ),
        SolverSpec(
            "macbeth",
            "L-BFGS from the Bethe Hessian's eigenvectors. Completes a noise-free matrix exactly.",
            options.MacbethOptions,
            "macbeth:Macbeth",
        ),
        SolverSpec(
            "optspace",
            "A trimmed SVD, then descent on Grassmann manifolds. Near the least possible error on even data.",
            options.OptspaceOptions,
            "optspace:Optspace",
        ),
        SolverSpec(
            "gabp",
            "Gaussian belief propagation. Resists outliers, and keeps vectors for every rating.",
            options.GabpOptions,
            "gabp:Gabp",
            regularization_share=0.25,
        ),
        SolverSpec(
            "approx-gabp",
            "gabp with a matrix for each user and item in place of vectors for every rating.",
            options.DampedOptions,
            "gabp:ApproxGabp",
            regularization_share=0.25,
        ),
        SolverSpec(
            "als-mp",
            "ALS by message passing. Needs fewer ratings than ALS, and keeps vectors for every rating.",
            options.GabpOptions,
            "gabp:AlsMp",
            regularization_share=0.5,
        ),
        SolverSpec(
            "approx-als-mp",
            "als-mp with a matrix for each user and item in place of vectors for every rating.",
            options.DampedOptions,
            "gabp:ApproxAlsMp",
            regularization_share=0.5,
        ),
        SolverSpec(
            "cbmf",
            "Cavity-based factorisation. Linear in the rank, and keeps vectors for every rating.",
            options.DampedOptions,
            "cbmf:Cbmf",
        ),
        SolverSpec(
            "acbmf",
            "cbmf in as little memory as ALS.",
            options.AcbmfOptions,
            "cbmf:Acbmf",
        ),
    )
}
