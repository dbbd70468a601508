"""The Bethe Hessian's whole spectrum, by the cavity method (MaCBetH, section 3.2)."""

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..data.ratings import RatingMatrix

# The mean step, as a share of the mean message. A smaller one takes more steps.
_TOLERANCE = 1e-3
# Bounds the time where the recursion does not settle.
_MOST_STEPS = 500
# Inside the bulk the plain recursion circles its fixed point, and the mean of two steps spirals in.
_DAMPING = 0.5


def bethe_hessian(centred: RatingMatrix, beta: float) -> sparse.csr_array:
    """H(β) of eq. 4, with the users before the items. Rank detection never forms it."""
    links = centred.pattern.by_user(-np.sinh(2 * beta * centred.values) / 2).to_scipy(centred.shape[1])
    both_ways = sparse.block_array([[None, links], [links.T, None]])
    return sparse.csr_array(both_ways + sparse.diags_array(_diagonal(centred, beta)))


def cavity_density(centred: RatingMatrix, beta: float, points: Floats, blur: float) -> Floats:
    """The density of H's eigenvalues at `points` (eq. 16 to 18), under a Lorentzian of half-width `blur`."""
    diagonal = _diagonal(centred, beta)
    # Row 0 is for the messages from users to items, and row 1 for those back.
    senders = np.stack((centred.users, centred.shape[0] + centred.items))
    couplings = np.sinh(2 * beta * centred.values) ** 2 / 4
    collect = sparse.csr_array(
        (np.ones(senders.size), (senders.ravel(), np.arange(senders.size))), (len(diagonal), senders.size)
    )
    messages = np.full(senders.shape, 1j)
    density = []
    for point in points:
        for _ in range(_MOST_STEPS):
            arriving = couplings * messages[::-1]
            totals = diagonal - (point + 1j * blur) - collect @ arriving.ravel()
            step = 1 / (totals[senders] + arriving) - messages
            messages += (1 - _DAMPING) * step
            if np.abs(step).mean() < _TOLERANCE * np.abs(messages).mean():
                break
        density.append(np.mean((1 / totals).imag) / np.pi)
    return np.array(density)


def blurred_density(eigenvalues: Floats, points: Floats, blur: float) -> Floats:
    """The same curve from eigenvalues that are known."""
    density: Floats = np.mean(blur / (np.subtract.outer(points, eigenvalues) ** 2 + blur**2), axis=1) / np.pi
    return density


def _diagonal(centred: RatingMatrix, beta: float) -> Floats:
    squares = np.sinh(beta * centred.values) ** 2
    sides = zip((centred.users, centred.items), centred.shape, strict=True)
    return 1.0 + np.concatenate([np.bincount(nodes, squares, count) for nodes, count in sides], dtype=float)
