"""Questions put to a whole Arrow array, and answered as NumPy masks."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..errors import InvalidInputError
from .findings import Verdicts

Value = TypeVar("Value")
# A longer text is no number or date, and normalising takes time in the square of a run of combining marks.
_LONGEST_FIGURE = 400


def flags(booleans: pa.Array) -> NDArray[np.bool_]:
    return np.array(booleans.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


def matches(texts: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return flags(pc.match_substring_regex(texts, pattern))


def empty(texts: pa.Array) -> NDArray[np.bool_]:
    return flags(pc.equal(pc.binary_length(texts), 0))


def distinct(texts: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """Each value once, in order of appearance, and every row's position among them."""
    encoded = pc.dictionary_encode(texts)
    return encoded.dictionary, encoded.indices.to_numpy()


def read_distinct(
    cells: pa.Array, read: Callable[[str], Value], cause: str, verdicts: Verdicts
) -> tuple[list[Value | None], NDArray[np.int32]]:
    """Reads each distinct cell once, and refuses the rows of those that `read` does."""
    texts, rows = distinct(cells)
    values: list[Value | None] = []
    faults = {}
    for index, text in enumerate(texts.to_pylist()):
        try:
            values.append(read(text))
        except InvalidInputError as error:
            values.append(None)
            faults[index] = error.detail
    verdicts.refuse(np.isin(rows, list(faults)), cause, lambda row: faults[rows[row]])
    return values, rows


def as_figures(texts: pa.Array) -> pa.Array:
    """Trimmed, with full-width digits and unusual spaces as their plain forms."""
    texts = trimmed(texts)
    if flags(pc.string_is_ascii(texts)).all():
        return texts
    texts = pc.if_else(pc.greater(pc.utf8_length(texts), _LONGEST_FIGURE), "…", texts)
    return pc.replace_substring_regex(
        pc.utf8_normalize(pc.replace_substring_regex(texts, "[²³¹⁰-⁹]", "^"), "NFKC"), "−", "-"
    )


def trimmed(texts: pa.Array) -> pa.Array:
    """Without the spaces at either end, the invisible ones of pasted text included."""
    return pc.utf8_trim_whitespace(pc.utf8_trim(pc.utf8_trim_whitespace(texts), "\ufeff\u200b\u200e\u200f"))
