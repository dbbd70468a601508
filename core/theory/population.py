"""What GaBP and ALS-MP do on an infinitely large matrix, by population dynamics (GaBP, section 2.4).

Such a matrix has no short cycles, so the messages that reach a row are independent draws from a pool. It
shares no code with the solvers, and so is a check on them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .planted import Noise, product_distance

# Keeps a message of zeros from dividing by zero.
_TINY = 1e-300


@dataclass(frozen=True)
class Ensemble:
    """Standard normal factors, with as many entries in every row, and as many in every column."""

    rank: int
    user_degree: int
    item_degree: int
    noise: Noise


class _Pool(NamedTuple):
    truths: Floats
    cavities: Floats
    doubts: Floats  # α


def population_nrmse(
    ensemble: Ensemble,
    penalty: float,
    *,
    cautious: bool,
    sweeps: int,
    size: int = 2000,
    seed: int = 0,
) -> list[float]:
    """The nRMSE after each sweep of GaBP if `cautious`, and else of ALS-MP.

    The messages start at the truth, so they settle at the best fixed point that there is.
    """
    rng, shape = np.random.default_rng(seed), (size, ensemble.rank)
    user_truths, item_truths = rng.standard_normal(shape), rng.standard_normal(shape)
    items = _Pool(item_truths, item_truths, np.zeros(size))

    def renew(truths: Floats, others: _Pool, degree: int) -> tuple[_Pool, Floats]:
        """Cavities from all of a row's ratings but one, and estimates from all of them."""
        chosen = rng.integers(size, size=(size, degree))
        values = others.truths.take(chosen, axis=0) @ truths[:, :, None]
        values += ensemble.noise.draw(rng, values.shape)
        vectors = others.cavities.take(chosen, axis=0)
        weighted = (vectors / (1 + values**2 * others.doubts[chosen, None])).mT
        ridge = penalty * np.eye(ensemble.rank)
        estimates = np.linalg.solve(weighted @ vectors + ridge, weighted @ values)
        inverses = np.linalg.inv(weighted[:, :, 1:] @ vectors[:, 1:] + ridge)
        cavities = inverses @ (weighted[:, :, 1:] @ values[:, 1:])
        doubts = (cavities.mT @ inverses @ cavities) / ((cavities.mT @ cavities) ** 2 + _TINY)
        return _Pool(truths, cavities[:, :, 0], cautious * doubts.ravel()), estimates[:, :, 0]

    errors = []
    for _ in range(sweeps):
        users, user_estimates = renew(user_truths, items, ensemble.user_degree)
        items, item_estimates = renew(item_truths, users, ensemble.item_degree)
        distance = product_distance((user_truths, item_truths), (user_estimates, item_estimates))
        errors.append(distance / ensemble.rank**0.5)
    return errors
