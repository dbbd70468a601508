"""The wording that errors in filters and caps share."""

from bisect import bisect
from collections.abc import Iterable
from difflib import get_close_matches

from ...errors import InvalidInputError

EXCERPT_LENGTH = 30
_MOST_COMPARED = 200  # names, for a suggestion: each comparison is slow, and a store may have any number


def excerpt(text: str) -> str:
    """The start of a caller's text, on one line and fit to be encoded."""
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[:EXCERPT_LENGTH])
    return f"`{shown}...`" if len(text) > EXCERPT_LENGTH else f"`{shown}`"


def error_at(text: str, offset: int, problem: str) -> InvalidInputError:
    """Callers are told the position from 1, in characters."""
    if offset < len(text):
        where = f"at {excerpt(text[offset:])}"
    else:
        where = f"at its end, after {excerpt(text.rstrip()[-EXCERPT_LENGTH:])}"
    return InvalidInputError(f"The filter is not valid at position {offset + 1}, {where}: {problem}")


def no_such_property(name: str, known: Iterable[str]) -> str:
    spellings = {other.casefold(): other for other in known}
    in_order, wanted = sorted(spellings), name.casefold()
    # Of many names, those that begin most like it.
    first = max(min(bisect(in_order, wanted) - _MOST_COMPARED // 2, len(in_order) - _MOST_COMPARED), 0)
    close = get_close_matches(wanted, in_order[first : first + _MOST_COMPARED], n=1)
    suggestion = f" Did you mean {excerpt(spellings[close[0]])}?" if close else ""
    return f"no item has the property {excerpt(name)}.{suggestion}"
