"""A list in one cell, as JSON, Python, NumPy, R or a database prints it."""

import ast
import json
import re
from contextlib import suppress
from typing import Any

LIST = r"^\s*(\[.*\]|\{.*\}|\(['\"].*\)|c\(\".*\))\s*$"

_QUOTED = r"""(?:"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')"""
# NumPy leaves out the commas, and Python would join such texts into one.
_SPACED = re.compile(rf"\[\s*{_QUOTED}(?:\s+{_QUOTED})+\s*\]", re.DOTALL)
_ELEMENT = re.compile(
    r"""[\s{]*+(?:"(?P<quoted>(?:[^"\\]|\\.)*+)"|(?P<bare>[^",{}]*+))[\s}]*+(?:,|$)""", re.DOTALL
)


def as_list(text: str, bare_brackets: bool = False) -> list[Any] | None:
    """The elements that are not null, or None if the text is no list.

    `[a, b]` is a list only with `bare_brackets`, since text is put in brackets too.
    """
    if _SPACED.fullmatch(text):
        text = f"[{','.join(re.findall(_QUOTED, text, re.DOTALL))}]"
    elif text.startswith('c("'):
        text = f"[{text[2:-1]}]" if text.endswith(")") else text
    ends = text[:1] + text[-1:]
    values = None
    if ends == "[]" or (ends == "()" and text[1] in "'\""):
        values = _literal(text)
        if values is None and ends == "[]" and bare_brackets:
            values = _array(text[1:-1])
    elif ends == "{}":
        values = _literal(f"[{text[1:-1]}]") if text[1] == "'" else None
        values = values or _array(text[1:-1])
    return values and [value for value in values if value is not None]


def _literal(text: str) -> list[Any] | None:
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            values = parse(text)
            return list(values) if isinstance(values, list | tuple) else None
    return None


def _array(inner: str) -> list[Any] | None:
    """The inside of a PostgreSQL array. One of several dimensions is flattened."""
    values, position = [], 0
    while position < len(inner):
        element = _ELEMENT.match(inner, position)
        if element is None:
            return None
        if element["quoted"] is not None:
            values.append(re.sub(r"\\(.)", r"\1", element["quoted"]))
        elif element["bare"].strip().upper() not in ("NULL", ""):
            values.append(element["bare"].strip())
        position = element.end()
    return values
