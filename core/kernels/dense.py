"""Tall dense matrices: BLAS on fixed blocks of rows, so that any number of threads gives the same bits."""

from collections.abc import Sequence

import numpy as np

from rankfill._core.arrays import Floats
from rankfill._core.kernels.threads import fixed_bounds, run_blocks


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
    """Gaussian noise that depends only on the seed and the row."""
    noise = np.empty(shape, np.float32)

    def draw(first: int, last: int) -> None:
        np.random.default_rng([*seed, first]).standard_normal(dtype=np.float32, out=noise[first:last])

    run_blocks(draw, fixed_bounds(shape[0]))
    return noise
