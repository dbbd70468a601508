"""A list in one cell, as JSON, Python, NumPy, R or a database prints it."""

import ast
import json
import re
from contextlib import suppress
from typing import Any

LIST = r"^\s*(\[.*\]|\{.*\}|\(['\"].*\)|c\(\".*\))\s*$"

_NAME_KEYS = "name", "key", "attribute_code"
_VALUE_KEYS = "value", "values", "option", "options"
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


def as_pairs(entries: Any) -> dict[str, Any] | None:
    """A list such as [{"name": "price", "value": 9}] as an object, or None if it is anything else."""
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        return None
    pairs: dict[str, list[Any]] = {}
    for entry in entries:
        name = next((entry[key] for key in _NAME_KEYS if key in entry), None)
        values = [entry[key] for key in _VALUE_KEYS if key in entry]
        if not isinstance(name, str) or not values:
            return None
        # A value may sit in the one member that has its type: {"int_value": 7, "string_value": null}.
        held = (
            [each for each in values[0].values() if each is not None] if isinstance(values[0], dict) else []
        )
        pairs.setdefault(name, []).append(held[0] if len(held) == 1 else values[0])
    return {name: values if len(values) > 1 else values[0] for name, values in pairs.items()}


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
