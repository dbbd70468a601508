"""Tall dense matrices: BLAS on fixed blocks of rows, so that any number of threads gives the same bits."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...arrays import Floats
from ..entries import pick
from ..threads import FIXED_BLOCK_ROWS, fixed_bounds, run_blocks


def cross(left: Floats, right: Floats) -> Floats:
    """leftᵀ·right, summed in double precision."""
    parts = run_blocks(lambda first, last: left[first:last].T @ right[first:last], fixed_bounds(len(left)))
    product: Floats = np.sum(parts, axis=0, dtype=np.float64)
    return product


def exact_gram(tall: Floats) -> Floats:
    """tallᵀ·tall with every product in double precision, for columns that are nearly dependent."""

    def part(first: int, last: int) -> Floats:
        block = tall[first:last].astype(np.float64)
        return block.T @ block

    gram: Floats = np.sum(run_blocks(part, fixed_bounds(len(tall))), axis=0)
    return gram


def transform(tall: Floats, small: Floats) -> Floats:
    """tall·small, in the precision of `tall`."""
    small = small.astype(tall.dtype)
    product = np.empty((len(tall), small.shape[1]), tall.dtype)
    run_blocks(
        lambda first, last: np.matmul(tall[first:last], small, out=product[first:last]),
        fixed_bounds(len(tall)),
    )
    return product


def signs_of(vectors: Floats) -> Floats:
    """A ±1 for each column that makes its skew positive.

    An eigenvector's sign is arbitrary. Left so, it flips with rounding, and a sampler takes another path.
    """
    skews = np.einsum("ij,ij,ij->j", vectors, vectors, vectors)
    return np.where(skews < 0, -1, 1).astype(vectors.dtype)


def standard_normal(shape: tuple[int, int], seed: Sequence[int]) -> Floats:
    """Gaussian noise that depends only on the seed and the row.

    Sixteen random bits pick a quantile, which is several times as quick as NumPy's exact sampler.
    """
    noise = np.empty(shape, np.float32)

    def draw(first: int, last: int) -> None:
        block = noise[first:last].reshape(-1)
        bits = np.random.PCG64([*seed, first]).random_raw(len(block) // 4 + 1)
        pick(_quantiles(), bits.view(np.uint16)[: len(block)], block)

    run_blocks(draw, fixed_bounds(shape[0], 4 * FIXED_BLOCK_ROWS))
    return noise


@cache
def _quantiles() -> Floats:
    """Equally likely values out to ±4.3, of unit variance."""
    from scipy.special import ndtri  # A server never samples.

    values = ndtri((np.arange(1 << 16) + 0.5) / (1 << 16))
    quantiles: Floats = (values / values.std()).astype(np.float32)
    return quantiles
