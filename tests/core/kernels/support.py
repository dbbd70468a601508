"""Random inputs for the kernels."""

import numpy as np
from scipy import sparse

from rankfill._core.kernels.rows import Rows


def normal(rng, *shape):
    return rng.standard_normal(shape, np.float32)


def some_rows(rng, *shape):
    """A dense matrix with many zeros, and its sparse arrays."""
    table = normal(rng, *shape) * (rng.random(shape) < 0.2)
    rows = Rows.from_scipy(sparse.csr_array(table))
    return table, (rows.starts, rows.columns, rows.values)


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-4, atol=1e-4)
