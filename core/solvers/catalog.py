"""The table of algorithms. It imports no solver, so that listing them does not wait for numba."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, cast

from rankfill._core.solvers import options
from rankfill._core.solvers.options import Options

if TYPE_CHECKING:
    from rankfill._core.solvers.base import Problem, Solver

DEFAULT_ALGORITHM = "bayes"


@dataclass(frozen=True)
class Algorithm:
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

    def solver(self, problem: "Problem", chosen: Options) -> "Solver":
        build = cast(Callable[..., "Solver"], resolve_name(f"{__package__}.{self.location}"))
        return build(problem, chosen)


ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        Algorithm(
            "bayes",
            "Bayesian matrix factorisation by Gibbs sampling. The most accurate, with nothing to tune.",
            options.BayesOptions,
            "bayes.sampler:Bayes",
            learns_priors=True,
            runs_on_blocks=True,
        ),
        Algorithm(
            "als",
            "Alternating least squares from the Bethe Hessian's eigenvectors. Fast and dependable.",
            options.AlsOptions,
            "als:Als",
            runs_on_blocks=True,
        ),
        Algorithm(
            "sgd",
            "Stochastic gradient descent. The cheapest sweep, and the most of them.",
            options.SgdOptions,
            "sgd:Sgd",
        ),
        Algorithm(
            "macbeth",
            "L-BFGS from the Bethe Hessian's eigenvectors. Completes a noise-free matrix exactly.",
            options.MacbethOptions,
            "macbeth:Macbeth",
        ),
        Algorithm(
            "optspace",
            "A trimmed SVD, then descent on Grassmann manifolds. Near the least possible error on even data.",
            options.OptspaceOptions,
            "optspace:Optspace",
        ),
        Algorithm(
            "gabp",
            "Gaussian belief propagation. Resists outliers, and keeps vectors for every rating.",
            options.GabpOptions,
            "gabp:Gabp",
            regularization_share=0.25,
        ),
        Algorithm(
            "approx-gabp",
            "gabp with a matrix for each user and item in place of vectors for every rating.",
            options.DampedOptions,
            "gabp:ApproxGabp",
            regularization_share=0.25,
        ),
        Algorithm(
            "als-mp",
            "ALS by message passing. Needs fewer ratings than ALS, and keeps vectors for every rating.",
            options.GabpOptions,
            "gabp:AlsMp",
            regularization_share=0.5,
        ),
        Algorithm(
            "approx-als-mp",
            "als-mp with a matrix for each user and item in place of vectors for every rating.",
            options.DampedOptions,
            "gabp:ApproxAlsMp",
            regularization_share=0.5,
        ),
        Algorithm(
            "cbmf",
            "Cavity-based factorisation. Linear in the rank, and keeps vectors for every rating.",
            options.DampedOptions,
            "cbmf:Cbmf",
        ),
        Algorithm(
            "acbmf",
            "cbmf in as little memory as ALS. The one for high ranks.",
            options.AcbmfOptions,
            "cbmf:Acbmf",
        ),
    )
}
