"""A column of tags: lists, or text with a separator."""

from functools import cached_property

from ...errors import InvalidInputError
from ...ids import check_tags
from ..columnar import empty, matches, trimmed
from ..errors import excerpt
from ..findings import Findings
from ..formats.table import WholeColumn
from ..source.encoding import UNDECODABLE
from .ids import UNDECODABLE_REASON
from .lists import LIST, as_list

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
            raise InvalidInputError(f"the tag {excerpt(text.replace(UNDECODABLE, '�'))} {UNDECODABLE_REASON}")
        tags = self._parse_list(text)
        if tags is None:
            tags = self._split(text)
        return check_tags(tag.strip() for tag in tags if tag.strip() and tag.strip() not in _NO_TAGS)

    def _parse_list(self, text: str) -> list[str] | None:
        values = as_list(text)
        if values is None and text.startswith("[") and self._all_lists:
            values = as_list(text, bare_brackets=True)
        if values is None:
            return None
        tags = [value.get("name") if isinstance(value, dict) else value for value in values]
        if not all(
            isinstance(tag, str) or (isinstance(tag, int | float) and abs(tag) < 1e30) for tag in tags
        ):
            raise InvalidInputError(f"the tags {excerpt(text)} are not a list of text")
        return list(map(str, tags))

    def _split(self, text: str) -> list[str]:
        if self._separator == " ":
            return text.split()
        return text.split(self._separator) if self._separator else [text]

    @cached_property
    def _all_lists(self) -> bool:
        lists = r"^\s*\[[^\[\]]*\]\s*$"
        return all((matches(cells, lists) | empty(trimmed(cells))).all() for _, cells in self._column())

    @cached_property
    def _separator(self) -> str | None:
        separator = self._given
        if separator is None:
            used: set[str] = set()
            for _, cells in self._column():
                texts = cells.filter(~matches(cells, LIST))
                used |= {mark for mark in _SEPARATORS if matches(texts, rf"^\s*[^\s\[].*[{mark}]").any()}
            separator = next((mark for mark in _SEPARATORS if mark in used), None)
        elif separator.isalpha():
            self._findings.warn(
                "separator",
                f"`tag_separator` is no name of a separator, so tags were split at {excerpt(separator)}.",
            )
        self._findings.detected.tag_separator = separator or None
        return separator
