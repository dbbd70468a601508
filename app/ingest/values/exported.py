"""Text in our own CSV: safe to open in a spreadsheet, and exact when it is read back."""

import json
import re
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

# A spreadsheet would run a cell that starts so as a formula. The quote is what keeps it text.
_NEEDS_ESCAPE = r"^([-=+@'＝＋－＠\s\p{Z}])"
# CSV cannot tell empty text from none, and readers rewrite line ends and other control characters.
_NEEDS_JSON = re.compile(r'\A(\Z|")|[\x00-\x08\x0b-\x1f]')


def escape(texts: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(texts, _NEEDS_ESCAPE, r"'\1")


def unescape(cells: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(cells, "(?s)^'(.)", r"\1")


def as_cell(text: str | None) -> str | None:
    """Free text as it is, or as a JSON string where CSV would change it."""
    return json.dumps(text, ensure_ascii=False) if text is not None and _NEEDS_JSON.search(text) else text


def from_cell(cell: str) -> str | None:
    if cell.startswith('"'):
        with suppress(ValueError):
            return str(json.loads(cell))
    return cell or None
