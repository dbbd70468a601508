"""The table of algorithms. It imports no solver, so that listing them does not wait for numba."""

from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, cast

from rankfill._core.solvers import options

if TYPE_CHECKING:
    from rankfill._core.solvers.base import Problem, Solver

DEFAULT_ALGORITHM = "bayes"


@dataclass(frozen=True)
class Algorithm:
    name: str
    summary: str
    options: type[options.Options]
    location: str  # of the solver, as module:Class within this package
    # It has no λ, and spare rank does it little harm.
    learns_priors: bool = False

    def solver(self, problem: "Problem", chosen: "options.Options") -> "Solver":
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
        ),
        Algorithm(
            "als",
            "Alternating least squares from the Bethe Hessian's eigenvectors. Fast and dependable.",
            options.AlsOptions,
            "als:Als",
        ),
    )
}
