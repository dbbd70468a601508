"""Random matrices of known rank, seen at a few noisy entries: the setting of all five papers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Integers
from ..data.ratings import RatingMatrix
from .oracle import oracle_rmse

Sampling = Literal["uniform", "regular", "heavy-tailed"]


@dataclass(frozen=True)
class Noise:
    """Gaussian on a `share` of the entries, and none on the rest. The GaBP paper's sparse noise has 0.1."""

    stddev: float = 0.0
    share: float = 1.0

    @property
    def rms(self) -> float:
        return float(self.stddev * np.sqrt(self.share))

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        noise = self.stddev * rng.standard_normal(shape)
        return noise if self.share == 1 else noise * (rng.random(shape) < self.share)


@dataclass(frozen=True)
class Planted:
    """`ratings` are entries of users·itemsᵀ, plus noise."""

    users: Floats
    items: Floats
    ratings: RatingMatrix
    noise: Noise

    @property
    def rank(self) -> int:
        return int(self.users.shape[1])

    @property
    def oracle_rmse(self) -> float:
        return oracle_rmse(self.ratings.shape, self.rank, len(self.ratings), self.noise.rms)

    def rmse(self, users: Floats, items: Floats) -> float:
        """The error of users·itemsᵀ over every entry, seen or not, against the matrix without its noise."""
        return product_distance((self.users, self.items), (users, items))

    def nrmse(self, users: Floats, items: Floats) -> float:
        """The GaBP paper's eq. 42. Predicting zero scores about 1."""
        return self.rmse(users, items) / float(np.sqrt(self.rank))


def product_distance(one: tuple[Floats, Floats], other: tuple[Floats, Floats]) -> float:
    """The root mean square of the difference of two products U·Vᵀ, neither of which is formed."""
    # Gram matrices would square away half of the digits, and exact recovery needs them all.
    left = np.linalg.qr(np.hstack((one[0], -other[0]), dtype=np.float64)).R
    right = np.linalg.qr(np.hstack((one[1], other[1]), dtype=np.float64)).R
    return float(np.linalg.norm(left @ right.T) / np.sqrt(len(one[0]) * len(one[1])))


def plant(
    shape: tuple[int, int],
    rank: int,
    count: int,
    noise: Noise | None = None,
    *,
    sampling: Sampling = "uniform",
    strengths: Sequence[float] | float = 1.0,
    signs: bool = False,
    seed: int = 0,
) -> Planted:
    """Reveal `count` entries of U·diag(strengths)·Vᵀ, where U and V are standard normal, or else `signs`.

    The papers' ε is count / √(rows × columns), and their c is count / columns.
    """
    if not 0 < count <= shape[0] * shape[1]:
        raise ValueError(f"A matrix of shape {shape} cannot show {count} entries.")
    rng, noise = np.random.default_rng(seed), noise or Noise()
    normals = [rng.standard_normal((side, rank)) for side in shape]
    users, items = ((np.sign(side) if signs else side) * np.sqrt(strengths) for side in normals)
    sample = {"uniform": _uniform, "regular": _regular, "heavy-tailed": _heavy_tailed_cells}[sampling]
    rows, columns = np.divmod(np.sort(sample(rng, shape, count)), shape[1])
    values = noise.draw(rng, rows.shape)
    for column in range(rank):
        values += users[rows, column] * items[columns, column]
    return Planted(users, items, RatingMatrix.from_triplets(rows, columns, values, shape), noise)


def _uniform(rng: np.random.Generator, shape: tuple[int, int], count: int) -> Integers:
    """Like the other samplers, it gives distinct cells, each as row × columns + column."""
    return rng.choice(shape[0] * shape[1], count, replace=False)


def _regular(rng: np.random.Generator, shape: tuple[int, int], count: int) -> Integers:
    """Every row has as many entries as any other, within one, and so has every column."""
    if 2 * count > shape[0] * shape[1]:
        cells = np.arange(shape[0] * shape[1])
        return np.setdiff1d(cells, _regular(rng, shape, len(cells) - count))
    rows, columns = np.arange(count) % shape[0], rng.permutation(count) % shape[1]
    while True:
        cells = rows * shape[1] + columns
        repeated = np.setdiff1d(np.arange(count), np.unique(cells, return_index=True)[1])
        if not len(repeated):
            return cells
        # Shuffling columns among entries keeps every degree.
        shuffled = np.union1d(repeated, rng.choice(count, len(repeated) // 2 + 1))
        columns[shuffled] = rng.permutation(columns[shuffled])


def _heavy_tailed_cells(rng: np.random.Generator, shape: tuple[int, int], count: int) -> Integers:
    """A row has k entries with a chance that falls as 1/k³, so `count` holds only on average."""
    least = count / shape[0] / 2
    degrees = np.minimum(np.rint(least * (1 + rng.pareto(2, shape[0]))), shape[1]).astype(int)
    return np.concatenate(
        [row * shape[1] + rng.choice(shape[1], degree, replace=False) for row, degree in enumerate(degrees)]
    )
