"""Ratings as surveys write them: a number with its label, or a word from a scale."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..columnar import distinct

# "1 - Poor", "5 (great)", "4 stars" and "Poor (1)". Not "1-Mar", which a spreadsheet has made of 1/3.
_LABELLED = re.compile(
    r"(?i)(-?[0-9]{1,3}(?:\.[0-9])?)(?:(?: [-–—] | ?[:=] ?| \(|[.)] )[^\W\d].*| stars?)"
    r"|[^\W\d][^\d()]* \((-?[0-9]{1,2})\)"
)
# A longer text is a comment.
_LONGEST = 100


def worded_rating(cell: str, scale: Sequence[str] = ()) -> float | None:
    text = cell.strip().casefold()
    for rating, word in enumerate(scale, start=1):
        if text == word.strip().casefold() != "":
            return rating
    found = _LABELLED.fullmatch(text) if len(text) <= _LONGEST else None
    return float(found[1] or found[2]) if found else None


def read_worded(cells: pa.Array, scale: Sequence[str]) -> NDArray[np.float64]:
    """NaN where a cell is neither."""
    texts, rows = distinct(cells)
    return np.array([worded_rating(text, scale) for text in texts.to_pylist()], np.float64)[rows]
