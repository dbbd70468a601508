"""A column of titles."""

import pyarrow as pa
import pyarrow.compute as pc

from ...limits import MAX_TITLE_LENGTH
from ..errors import shown
from ..findings import Verdicts
from ..formats.cells import NOT_TEXT
from ..source.encoding import UNDECODABLE
from .columnar import empty, flags, matches, trimmed
from .ids import UNDECODABLE_REASON


def read_titles(cells: pa.Array, verdicts: Verdicts) -> pa.Array:
    """Null where a cell is blank."""
    titles = trimmed(cells)

    def fault(row: int) -> str:
        title = titles[row].as_py()
        if UNDECODABLE in title:
            return f"the title {shown(title.replace(UNDECODABLE, '�'))} {UNDECODABLE_REASON}"
        if len(title) > MAX_TITLE_LENGTH:
            return f"the title has {len(title):,} characters, over the limit of {MAX_TITLE_LENGTH:,}"
        return f"the title {shown(title.removeprefix(NOT_TEXT))} is not text"

    too_long = flags(pc.greater(pc.utf8_length(titles), MAX_TITLE_LENGTH))
    verdicts.refuse(too_long | matches(titles, rf"^{NOT_TEXT}|[\x00{UNDECODABLE}]"), fault)
    return pc.if_else(empty(titles), None, titles)
