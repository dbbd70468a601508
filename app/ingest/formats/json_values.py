"""Finds the rows of a JSON or JSON Lines file without holding the file in memory."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from ...errors import TooLargeError
from ..errors import FileError
from ..limits import MAX_JSON_DEPTH, MAX_LINE_BYTES
from .sniffing import line_too_long

_DECODER = json.JSONDecoder(strict=False)
# Pasted JSON comes with comment lines and code fences around it.
NOT_JSON = r"(?:\s|(?://|#|```)[^\n]*+)*+"
_SPACE = re.compile(NOT_JSON)
_ARRAY_OF_ROWS = re.compile(r"\[\s*[\[{]")
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[][{}]')


class Unreadable(NamedTuple):
    reason: str


class Found(NamedTuple):
    """A value that may be a row. `key` names the array that it is in, if that is a member of an object."""

    line: int
    value: Any
    done: float
    key: str | None = None


def is_json_lines(path: Path) -> bool:
    """Whether the first line is a whole row, as opposed to the start or the whole of a document."""
    with path.open(encoding="utf-8", newline="\n") as file:
        lines = (
            line for line in iter(lambda: file.readline(MAX_LINE_BYTES), "") if not _SPACE.fullmatch(line)
        )
        first_line = next(lines, "").strip()
        first, second = _line_value(first_line, 1), _line_value(next(lines, ""), 2)
    if isinstance(first, Unreadable):
        return isinstance(second, dict) and first_line.startswith("{") and not first_line.endswith(("[", ","))
    if isinstance(first, dict):
        return isinstance(second, dict) or not any(map(_holds_rows, first.values()))
    return isinstance(first, list) and bool(first) and not _holds_rows(first)


def json_lines(path: Path) -> Iterator[Found]:
    size, read = path.stat().st_size, 0
    with path.open(encoding="utf-8", newline="\n") as file:
        for line, text in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES + 2), ""), start=1):
            read += len(text)
            if len(text) > MAX_LINE_BYTES + 1:
                raise line_too_long(line)
            if text[0] == "{" or not _SPACE.fullmatch(text):
                yield Found(line, _line_value(text, line), read / size)


def json_document(path: Path) -> Iterator[Found]:
    """The elements of an array, or of the arrays in an object; or objects that follow one another."""
    with path.open(encoding="utf-8", newline="\n") as file:
        scanner = _Scanner(file, path.stat().st_size)
        while start := scanner.peek():
            if start == "[":
                yield from scanner.elements(None)
            elif start == "{":
                yield from scanner.object_or_its_rows()
            else:
                raise scanner.syntax_error("an array or an object should start here")


def _holds_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)


def _line_value(text: str, line: int) -> Any:
    text = text.strip().lstrip("\ufeff").removesuffix(",")
    try:
        value, end = _decode(text, 0, line)
    except ValueError as error:
        return Unreadable(f"it is not JSON ({getattr(error, 'msg', 'a number is too long')})")
    return value if end == len(text) else Unreadable("it has more after its JSON value")


def _decode(text: str, start: int, line: int) -> tuple[Any, int]:
    try:
        value, end = _DECODER.raw_decode(text, start)
    except RecursionError:
        raise _too_deep(line) from None
    if (
        end - start > 2 * MAX_JSON_DEPTH
        and text.count("[", start, end) + text.count("{", start, end) > MAX_JSON_DEPTH
    ):
        depth = 0
        for token in _STRING_OR_BRACKET.findall(text, start, end):
            depth += (token in ("[", "{")) - (token in ("]", "}"))
            if depth > MAX_JSON_DEPTH:
                raise _too_deep(line)
    return value, end


def _too_deep(line: int) -> TooLargeError:
    return TooLargeError(f"Line {line}: the JSON is nested deeper than the limit of {MAX_JSON_DEPTH} levels.")


class _Scanner:
    """Walks the outer brackets of a document, and leaves each value inside them to the standard parser."""

    def __init__(self, file: TextIO, size: int) -> None:
        self._file, self._size = file, size
        self._text, self._position, self._dropped = "", 0, 0
        self._more = True
        self._line = 1

    def peek(self) -> str:
        """The next character that is not a space, with a whole value's worth of text loaded behind it."""
        while True:
            if self._more and len(self._text) - self._position <= MAX_LINE_BYTES:
                block = self._file.read(2 * MAX_LINE_BYTES)
                self._dropped += self._position
                self._text, self._position, self._more = self._text[self._position :] + block, 0, bool(block)
                continue
            spaces = _SPACE.match(self._text, self._position)
            if not spaces or not spaces[0]:
                return self._text[self._position : self._position + 1]
            self._advance(spaces.end())

    def elements(self, key: str | None) -> Iterator[Found]:
        for _ in self._members("]"):
            line = self._line
            yield Found(line, self._value(), (self._dropped + self._position) / self._size, key)

    def object_or_its_rows(self) -> Iterator[Found]:
        members: dict[str, Any] = {}
        line, wraps_rows = self._line, False
        for _ in self._members("}"):
            key = self._value()
            if not isinstance(key, str) or self.peek() != ":":
                raise self.syntax_error("a key and a colon should be here")
            self._position += 1
            if self.peek() == "[" and _ARRAY_OF_ROWS.match(self._text, self._position):
                wraps_rows = True
                # The "split" layout of data frames has its header beside its rows.
                if isinstance(members.get("columns"), list):
                    yield Found(line, members["columns"], 0, key)
                yield from self.elements(key)
            else:
                members[key] = self._value()
        if not wraps_rows:
            yield Found(line, members, (self._dropped + self._position) / self._size)

    def syntax_error(self, reason: str) -> FileError:
        return FileError(
            f"Line {self._line}: the JSON is broken or cut short ({reason}). Nothing was stored."
        )

    def _members(self, closing: str) -> Iterator[None]:
        """Stops at the start of each member of the array or object that opens here."""
        self._position += 1
        while self.peek() != closing:
            yield
            if self.peek() == ",":
                self._position += 1
            elif self.peek() != closing:
                raise self.syntax_error(f"a comma or {closing} should be here")
        self._position += 1

    def _value(self) -> Any:
        try:
            value, end = _decode(self._text, self._position, self._line)
        except json.JSONDecodeError as error:
            cut_off = self._more and error.msg.startswith("Unterminated")
            if not cut_off and error.pos - self._position < MAX_LINE_BYTES:
                self._advance(error.pos)
                raise self.syntax_error(error.msg) from None
            value, end = None, self._position + MAX_LINE_BYTES + 1
        except ValueError:
            raise self.syntax_error("a number is too long") from None
        if end - self._position > MAX_LINE_BYTES:
            raise TooLargeError(
                f"Line {self._line}: a JSON value is longer than the limit of {MAX_LINE_BYTES:,} characters. "
                "The file should be an array with an object for each row, or JSON Lines."
            )
        self._advance(end)
        return value

    def _advance(self, position: int) -> None:
        self._line += self._text.count("\n", self._position, position)
        self._position = position
