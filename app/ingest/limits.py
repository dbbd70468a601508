"""How large a file and its parts may be. Each limit is far above what real files need."""

from ..limits import MAX_UPLOAD_BYTES

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 1000
MAX_WIDE_COLUMNS = 100_000
MAX_JSON_DEPTH = 32
# A workbook is read whole, and so is a data frame that is one JSON object.
MAX_SHEET_CELLS = 20_000_000
MAX_WORKBOOK_BYTES = 1 << 30
MAX_FRAME_BYTES = 128 << 20

# This much does no harm, however tightly it was packed.
_ANY_RATIO_BYTES = 64 << 20
# Between that of a real table and that of a compression bomb.
_MAX_RATIO = 200


def unpacked_limit(packed_bytes: int) -> int:
    """Real tables pack 3 to 30 times, and a compression bomb a thousand times or more."""
    return min(max(_ANY_RATIO_BYTES, _MAX_RATIO * packed_bytes), MAX_UPLOAD_BYTES)
