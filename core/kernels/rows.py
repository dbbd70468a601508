"""The form in which kernels take a sparse matrix."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers


@dataclass(frozen=True)
class Rows:
    """A matrix in compressed rows: row i has `values` at `columns`, from starts[i] up to starts[i + 1]."""

    starts: Integers
    columns: Integers
    values: Floats

    @classmethod
    def from_scipy(cls, matrix: sparse.csr_array) -> Self:
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data)

    @classmethod
    def empty(cls) -> Self:
        return cls(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.float32))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def span(self, row: int) -> slice:
        return slice(self.starts[row], self.starts[row + 1])

    def to_scipy(self, width: int) -> sparse.csr_array:
        # With two widths of index SciPy would copy the columns into the wider one.
        starts = self.starts.astype(np.int32) if len(self.columns) < 2**31 else self.starts
        return sparse.csr_array((self.values, self.columns, starts), shape=(len(self), width))
