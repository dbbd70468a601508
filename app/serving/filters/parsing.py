"""The `filter` and `cap` options, read from a caller's text."""

import re
from functools import lru_cache

from ...errors import InvalidInputError
from .conditions import Condition
from .limits import MAX_FILTER_LENGTH
from .messages import error_at, excerpt

_CAP = re.compile(r"(?P<name>.+): *(?P<most>[0-9]{1,9}) *", re.DOTALL)


@lru_cache(maxsize=256)
def parse_filter(text: str) -> Condition:
    """Checks the syntax alone. Whether any item has the properties is for `PropertyColumns.matches`."""
    if len(text) > MAX_FILTER_LENGTH:
        raise error_at(text, MAX_FILTER_LENGTH, f"it may have at most {MAX_FILTER_LENGTH:,} characters.")
    if not text.strip():
        raise InvalidInputError(
            "The filter is empty. Give a condition such as `price < 20`, or leave it out."
        )
    from .grammar import read  # Here, so that a server that is sent no filter never loads lark.

    return read(text)


def parse_cap(text: str) -> tuple[str, int]:
    """The property's name, which is all before the last colon, and the most items with one value of it."""
    if len(text) > MAX_FILTER_LENGTH or not (cap := _CAP.fullmatch(text)) or int(cap["most"]) < 1:
        raise InvalidInputError(
            f"The cap {excerpt(text)} is not valid: expected a property's name, a colon and a whole number "
            "from 1 to 999999999, such as `brand:2`."
        )
    return cap["name"], int(cap["most"])
