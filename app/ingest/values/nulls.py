"""How databases and data frames write a missing value in text."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from ..columnar import flags

DUMP_NULLS = ("\\N", "NULL", "(NULL)", "[NULL]", "<null>", "(null)", "<NA>", "#N/A")
"""Nobody means these as text, so they are missing in any column."""
LIKELY_NULLS = ("NA", "N/A", "n/a", "NaN", "nan", "null", "None", "undefined")
"""Among numbers these are missing too. Among ids they may be Namibia, or somebody's name."""
PLACEHOLDERS = ("(not set)", "(none)", "(other)", "(not provided)", "(unknown)")
"""Analytics tools write these where they have no id, in any format."""
MISSING = rf"^\s*({'|'.join(map(re.escape, (*DUMP_NULLS, *LIKELY_NULLS, '-', '?')))})?\s*$"
_MISSING = re.compile(MISSING)


def is_missing(cell: str) -> bool:
    """Whether a cell among numbers has none."""
    return bool(_MISSING.match(cell))


def without_dump_nulls(cells: pa.Array) -> pa.Array:
    nulls = pc.is_in(pc.utf8_trim_whitespace(cells), pa.array(DUMP_NULLS))
    return pc.if_else(nulls, "", cells) if flags(nulls).any() else cells
