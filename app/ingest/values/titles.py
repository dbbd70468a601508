"""A column of titles, or of descriptions."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...limits import MAX_DESCRIPTION_LENGTH, MAX_TITLE_LENGTH
from ..columnar import empty, flags, matches, trimmed
from ..errors import excerpt
from ..findings import Findings, Verdicts
from ..formats.cells import NOT_TEXT
from ..source.encoding import UNDECODABLE
from .ids import UNDECODABLE_REASON


def read_titles(cells: pa.Array, verdicts: Verdicts) -> pa.Array:
    """Null where a cell is blank."""
    titles = trimmed(cells)

    def fault(row: int) -> str:
        title = titles[row].as_py()
        if UNDECODABLE in title:
            return f"the title {excerpt(title.replace(UNDECODABLE, '�'))} {UNDECODABLE_REASON}"
        if len(title) > MAX_TITLE_LENGTH:
            return f"the title has {len(title):,} characters, over the limit of {MAX_TITLE_LENGTH:,}"
        return f"the title {excerpt(title.removeprefix(NOT_TEXT))} is not text"

    too_long = flags(pc.greater(pc.utf8_length(titles), MAX_TITLE_LENGTH))
    verdicts.refuse(
        too_long | matches(titles, rf"^{NOT_TEXT}|[\x00{UNDECODABLE}]"), "The title is not valid", fault
    )
    return pc.if_else(empty(titles), None, titles)


def read_descriptions(cells: pa.Array, lines: NDArray[np.int64], findings: Findings) -> pa.Array:
    """Null where a cell is blank. A flaw in a description is not worth losing the item for."""
    texts = trimmed(cells)
    unreadable = f"[\\x00{UNDECODABLE}]"
    flaws = {
        f"was cut to {MAX_DESCRIPTION_LENGTH:,} characters": flags(
            pc.greater(pc.utf8_length(texts), MAX_DESCRIPTION_LENGTH)
        ),
        "has bytes that are not text, which became �": matches(texts, unreadable),
    }
    for flaw, rows in flaws.items():
        if rows.any():
            findings.warn(flaw, f"{findings.place} {lines[rows.argmax()]}: the description {flaw}.")
    texts = pc.utf8_slice_codeunits(
        pc.replace_substring_regex(texts, unreadable, "�"), 0, MAX_DESCRIPTION_LENGTH
    )
    return pc.if_else(empty(texts), None, texts)
