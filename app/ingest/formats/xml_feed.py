"""A feed in XML, such as a shop's RSS or Atom for Google Merchant. Each entry is a row.

A file that declares an entity is refused, and nothing outside the file is ever read.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from ...errors import TooLargeError
from ..errors import FileError
from ..limits import MAX_COLUMNS, MAX_JSON_DEPTH, MAX_LINE_BYTES
from .table import Layout, Record, TextRows, batch_rows, gather

_ROW_ELEMENTS = ("item", "entry", "product", "offer", "shopitem", "record", "row")
# Parsed at once, so it bounds the rows that are held.
_BLOCK_BYTES = 1 << 20
# An element's name is part of the column of everything inside it, so a long one would be copied many times.
_LONGEST_NAME = 64

_Row = dict[str, list[str]]
"""The texts under each column. `<g:shipping><g:price>` is the column shipping.price."""


class XmlTable:
    """A column whose element is repeated within some entry holds lists."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._repeated: dict[str, bool] = {}
        for rows, _ in _blocks(path):
            for line, row in rows:
                self._repeated |= {
                    name: self._repeated.get(name, False) or len(set(texts)) > 1
                    for name, texts in row.items()
                }
                if len(self._repeated) > MAX_COLUMNS:
                    raise TooLargeError(
                        f"Line {line}: the entries have more than the limit of {MAX_COLUMNS:,} columns."
                    )
        if not self._repeated:
            raise FileError(
                f"The XML has no entries, which are the elements named {', '.join(_ROW_ELEMENTS)}. "
                "Save the table as CSV or xlsx."
            )
        self.names: list[str] | None = list(self._repeated)
        self.head: list[Record] = []

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        size = batch_rows(layout)
        for rows, done in _blocks(self._path):
            for start in range(0, len(rows), size):
                records = [(line, self._cells(row)) for line, row in rows[start : start + size]]
                yield gather(records, layout, done, lambda cell, _: cell)

    def _cells(self, row: _Row) -> list[str]:
        return [
            "" if name not in row else json.dumps(row[name], ensure_ascii=False) if repeated else row[name][0]
            for name, repeated in self._repeated.items()
        ]


def _blocks(path: Path) -> Iterator[tuple[list[tuple[int, _Row]], float]]:
    """The entries that end in each block of the file, with their lines; and the share read."""
    entries, size = _Entries(), path.stat().st_size
    with path.open("rb") as file:
        block = file.read(_BLOCK_BYTES).lstrip()
        while block:
            following = file.read(_BLOCK_BYTES)
            yield entries.feed(block, last=not following), file.tell() / size
            block = following


class _Entries:
    def __init__(self) -> None:
        # The text has been made UTF-8, whatever its declaration still says.
        parser = self._parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._text, True
        parser.EntityDeclHandler = parser.SkippedEntityHandler = parser.AttlistDeclHandler = self._refuse
        self._whole: list[tuple[int, _Row]] = []
        self._row: _Row = {}
        self._line = self._first_byte = self._depth = 0
        self._open: list[tuple[str, list[str]]] = []
        """The entry's elements that have not ended, each with its column and its text so far."""

    def feed(self, block: bytes, last: bool) -> list[tuple[int, _Row]]:
        try:
            self._parser.Parse(block, last)
        except expat.ExpatError as error:
            raise FileError(
                f"Line {error.lineno}: the XML is broken or cut short ({expat.ErrorString(error.code)}). "
                "Nothing was stored."
            ) from None
        whole, self._whole = self._whole, []
        return whole

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2][:_LONGEST_NAME]
        self._depth += 1
        if self._depth > MAX_JSON_DEPTH:
            raise TooLargeError(f"The XML is nested deeper than the limit of {MAX_JSON_DEPTH} levels.")
        if self._open:
            self._check_size()
            if "name" in attributes:  # As in <param name="colour">red</param>.
                name += f".{attributes['name'][:_LONGEST_NAME]}"
            column = f"{self._open[-1][0]}.{name}".removeprefix(".")
            # Atom's links are attributes.
            self._open.append((column, [attributes.get("href", "")]))
        elif name.lower() in _ROW_ELEMENTS and self._depth > 1:
            self._row = {key: [text] for key, text in attributes.items() if not key.startswith("xmlns")}
            self._line, self._first_byte = self._parser.CurrentLineNumber, self._parser.CurrentByteIndex
            self._open.append(("", []))

    def _text(self, text: str) -> None:
        if self._open:
            self._check_size()
            self._open[-1][1].append(text)

    def _end(self, _: str) -> None:
        self._depth -= 1
        if not self._open:
            return
        column, parts = self._open.pop()
        if not self._open:
            self._whole.append((self._line, self._row))
        elif text := "".join(parts).strip():
            self._row.setdefault(column, []).append(text)

    def _check_size(self) -> None:
        if self._parser.CurrentByteIndex - self._first_byte > MAX_LINE_BYTES:
            raise TooLargeError(
                f"Line {self._line}: an entry is longer than the limit of {MAX_LINE_BYTES:,} bytes."
            )

    def _refuse(self, *_: object) -> NoReturn:
        raise FileError(
            f"Line {self._parser.CurrentLineNumber}: the XML has entities or defaults of its own, "
            "which are never expanded. Save it without its DOCTYPE."
        )
