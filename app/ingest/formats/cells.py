"""Typed cells as text, so that JSON, Parquet and xlsx go through the same checks as delimited text."""

import json
import math
import re
from datetime import date, time
from decimal import Decimal
from typing import Any

from ..source.encoding import UNDECODABLE

# These mark a cell that cannot be an id. Ids hold no control characters, so no real one starts with them.
ROUNDED = "\x01"
NOT_TEXT = "\x02"
# A spreadsheet keeps 15 digits.
EXACT_BELOW = 1e15
TYPED = "typed "
"""A column whose label starts so has each cell as JSON, which keeps its type."""

_SURROGATE = re.compile("[\ud800-\udfff]")


def cell_text(value: Any, role: str | None = None) -> str:
    if role and role.startswith(TYPED):
        return "" if value is None or value != value else _as_json(value)
    kind = type(value)
    if kind is str:
        return str(value) if value.isascii() else _SURROGATE.sub(UNDECODABLE, value)
    if kind is int:
        return str(value)
    if value is None:
        return ""
    if kind is float:
        return _float_text(value, role)
    if kind is Decimal:
        return _decimal_text(value)
    if isinstance(value, date | time):
        return value.isoformat()
    text = (
        cell_text(json.dumps(value, ensure_ascii=False, default=_for_json))
        if kind in (bool, list, dict)
        else None
    )
    if text is None:
        return value.decode(errors="rankfill.mark") if kind is bytes else str(value)
    return NOT_TEXT + text if role in ("user", "item") or (role == "title" and kind is not bool) else text


def _as_json(value: Any) -> str:
    """The plain cases are most cells, and are several times quicker without the encoder."""
    kind = type(value)
    if kind is bool:
        return "true" if value else "false"
    return repr(value) if kind is int or (kind is float and math.isfinite(value)) else _ENCODER.encode(value)


def _for_json(value: Any) -> str | float:
    """A whole decimal too long to be a number is an id, and keeps its digits as text."""
    if not isinstance(value, Decimal):
        return cell_text(value)
    if value != int(value):
        return float(value)
    return int(value) if abs(value) < 2**63 else _decimal_text(value)


_ENCODER = json.JSONEncoder(default=_for_json)


def _decimal_text(value: Decimal) -> str:
    """Without the zeros that the column's scale adds, so that the id 42.00 is 42."""
    return str(int(value)) if value == int(value) else f"{value:f}".rstrip("0")


def is_measure(label: str) -> bool:
    """Whether the column holds ratings or amounts, as the cells of a wide table do."""
    return label in ("rating", "value") or label.startswith("cell ")


def _float_text(value: float, role: str | None) -> str:
    if value != value:  # How data frames write a missing value.
        return "" if role != "rating" else "NaN"
    if role in ("user", "item") and abs(value) >= EXACT_BELOW:
        return ROUNDED + repr(value)
    if value.is_integer() and abs(value) < 1e19:
        return str(int(value))
    text = repr(value)
    # With a fourth decimal, 1.234 cannot be taken for a thousand and more.
    return text + "0" if is_measure(role or "") and text[-4:-3] == "." and "e" not in text else text
