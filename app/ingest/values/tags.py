"""A column of tags: lists, as JSON or Python prints them, or text with a separator."""

import ast
import json
from contextlib import suppress
from functools import cached_property

from ...errors import InvalidInputError
from ...ids import check_tags
from ..errors import shown
from ..findings import Findings
from ..formats.table import WholeColumn
from ..source.encoding import UNDECODABLE
from .columnar import matches
from .ids import UNDECODABLE_REASON

# A column that uses an earlier one anywhere may have the later ones inside its tags.
_SEPARATORS = "|;,"
_NO_TAGS = {"(no genres listed)", "\\N"}


class TagReader:
    def __init__(self, separator: str | None, column: WholeColumn, findings: Findings) -> None:
        self._given, self._column, self._findings = separator, column, findings

    def read(self, cell: str) -> tuple[str, ...] | None:
        """None for a blank cell. Raises InvalidInputError."""
        if not (text := cell.strip()):
            return None
        if UNDECODABLE in text:
            raise InvalidInputError(f"the tag {shown(text.replace(UNDECODABLE, '�'))} {UNDECODABLE_REASON}")
        tags = _as_list(text)
        if tags is None:
            tags = text.split(self._separator) if self._separator else [text]
        return check_tags(tag.strip() for tag in tags if tag.strip() and tag.strip() not in _NO_TAGS)

    @cached_property
    def _separator(self) -> str | None:
        separator = self._given
        if separator is None:
            used = {
                mark
                for _, cells in self._column()
                for mark in _SEPARATORS
                if matches(cells, rf"^\s*[^\s\[].*[{mark}]").any()
            }
            separator = next((mark for mark in _SEPARATORS if mark in used), None)
        self._findings.detected.tag_separator = separator
        return separator


def _as_list(text: str) -> list[str] | None:
    if not (text.startswith("[") and text.endswith("]")):
        return None
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            values = parse(text)
            break
    else:
        return None
    tags = [value.get("name") if isinstance(value, dict) else value for value in values]
    if not all(isinstance(tag, str) or (isinstance(tag, int | float) and abs(tag) < 1e30) for tag in tags):
        raise InvalidInputError(f"the tags {shown(text)} are not a list of text")
    return list(map(str, tags))
