"""A table that was read from a file, as CSV with estimates in its holes."""

import csv
import io
import math
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from rankfill._core.arrays import Floats

from ..ingest.readers.grid import Grid, NumberColumn
from ..ingest.report import Detected
from ..ingest.values.exported import escape

# Rows that are held as Python's strings at a time.
_BATCH_ROWS = 2000
# An estimate is written to about this share of its standard deviation. More digits would be noise.
_PRECISION = 0.01


def filled_csv(grid: Grid, estimates: Floats, stddevs: Floats, detected: Detected) -> Iterator[bytes]:
    """Both have a column for each of `grid.numbers`, and NaN where a cell is to stay as it is.

    The delimiter and the decimal mark are the file's own, so that it opens as that did.
    """
    delimiter = detected.delimiter if detected.delimiter in (";", "\t") else ","
    mark = "," if detected.decimal == "comma" else "."
    names, texts = grid.names, grid.texts
    if detected.format != "delimited":
        # There, text that starts like a formula was only text.
        numeric = {column.place for column in grid.numbers}
        names = names and escape(pa.array(names)).to_pylist()
        texts = [cells if place in numeric else escape(cells) for place, cells in enumerate(texts)]

    def lines_of(rows: Iterator[tuple[str, ...]] | list[list[str]]) -> bytes:
        csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
        return text.getvalue().encode()

    if names:
        yield lines_of([names])
    for first in range(0, len(estimates), _BATCH_ROWS):
        batch = slice(first, first + _BATCH_ROWS)
        columns = [cells[batch].to_pylist() for cells in texts]
        for column, values, spreads in zip(grid.numbers, estimates[batch].T, stddevs[batch].T, strict=True):
            for row in np.flatnonzero(~np.isnan(values)).tolist():
                columns[column.place][row] = _written(values[row], spreads[row], column, mark)
        yield lines_of(zip(*columns, strict=True))


def _written(value: float, stddev: float, column: NumberColumn, mark: str) -> str:
    if stddev > 0:
        value = round(float(value), max(math.ceil(-math.log10(_PRECISION * stddev)), 0))
    digits = repr(abs(float(value))).removesuffix(".0").replace(".", mark)
    return f"{'-' if value < 0 else ''}{column.before}{digits}{column.after}"
