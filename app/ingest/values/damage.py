"""Ids that a tool has rewritten: which can be restored, which are lost, and which only look suspect."""

import re
from decimal import Decimal

from .nulls import LIKELY_NULLS, PLACEHOLDERS

EXPONENT = r"^[1-9](?:([.,][0-9]+)?[eE]\+[0-9][0-9]|\.[0-9]+E[0-9][0-9]?)$"
QUOTED_NUMBER = r"""^(?:\\?"+([0-9][0-9Xx-]{4,})\\?"+|b?'([0-9][0-9Xx-]{4,})')$"""
_MONTHS = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec"

SUSPECT = {
    f"^({'|'.join(map(re.escape, LIKELY_NULLS + PLACEHOLDERS))})$": "looks like a missing value",
    r"^#(REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|#+)$": "looks like a spreadsheet's error",
    r"""^(\\?".+"|b?'.+'|'[0-9]+X?)$""": "has quotes that may not belong to it",
    EXPONENT: "looks like a number that was rewritten with an exponent",
    rf"^([0-9]{{1,2}}-({_MONTHS})|({_MONTHS})-[0-9]{{2}})$": "looks like a spreadsheet's date",
}
"""Patterns of ids that are kept as they are, and what the warning says of each."""

# C and awk round to six digits, and so does a spreadsheet's narrow column.
_ROUNDED_DIGITS = 6
# A double holds any whole number of this many digits.
_EXACT_DIGITS = 15


def whole_number(text: str) -> str | None:
    """The digits that an id with an exponent stood for, or None if some may have been rounded away."""
    number = Decimal(text.replace(",", "."))
    written, needed = len(number.as_tuple().digits), number.adjusted() + 1
    if number != number.to_integral_value() or needed > _EXACT_DIGITS:
        return None
    # R drops only zeros, and only where that is shorter. Java, which writes no plus, drops only zeros too.
    by_r = "e" in text and len(text) < needed and written < _ROUNDED_DIGITS
    by_java = not re.search("[+e]", text)
    return str(int(number)) if written >= needed or by_r or by_java else None
