"""What the signals share to name their stored arrays, and to check them as a model is opened."""

import numpy as np

from ...arrays import Integers
from ...kernels.rows import Rows


def names_of_rows(name: str, path: str) -> dict[str, str]:
    """For the three arrays of the `Rows` at that path of fields."""
    return {f"{name}.{part}": f"{path}.{part}" for part in ("starts", "columns", "values")}


def is_item_to_item(rows: Rows, item_count: int) -> bool:
    """Whether it is empty, or a sound matrix with a row and a column for each item."""
    return len(rows) in (0, item_count) and is_sound(rows, len(rows))


def is_sound(rows: Rows, width: int) -> bool:
    return bool(
        rows.starts[0] == 0
        and rows.starts[-1] == len(rows.columns) == len(rows.values)
        and np.all(np.diff(rows.starts) >= 0)
        and is_below(rows.columns, width)
    )


def is_below(indices: Integers, size: int) -> bool:
    return bool(indices.min(initial=0) >= 0 and indices.max(initial=-1) < size)
