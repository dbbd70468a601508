"""Sizes up a workbook before it is read.

The reader takes memory for a sheet's whole rectangle, and copies a shared text into every cell that uses it.
So a few kilobytes could exhaust it: two cells far apart, or one long text in many cells.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ...errors import TooLargeError
from ..errors import FileError
from ..limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, unpacked_limit
from ..source.unpacking import too_large_unpacked

_CELL_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})\d""")
_CELL_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,12})""")
# Formatting leaves cells that close at once and hold nothing, often out to the sheet's far corner.
_EMPTY_TAG = re.compile(rb"<(?:\w+:)?(?:c|row)\s[^<>]*+(?<=/)>")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b")
_USE_OF_SHARED_TEXT = re.compile(rb"""\st=["']s["'][^<>]{0,200}+>\s*+<(?:\w+:)?v>(\d{1,9})""")


def check_size(path: Path) -> None:
    limit = min(unpacked_limit(path.stat().st_size), MAX_WORKBOOK_BYTES)
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if "content.xml" in names or "xl/workbook.bin" in names:
            raise FileError("The only spreadsheets that can be read are xlsx. Save this one as xlsx or CSV.")
        if sum(entry.file_size for entry in archive.infolist()) > limit:
            raise too_large_unpacked(limit)
        sizes = [
            size for name in names if "sharedstrings" in name.lower() for size in _text_sizes(archive, name)
        ]
        for name in names:
            height = width = text_bytes = 0
            for piece in _pieces(archive, name) if "/media/" not in name else ():
                piece = _EMPTY_TAG.sub(b"", piece)
                height = max([height, *map(int, set(_CELL_ROW.findall(piece)))])
                width = max([width, *map(_column_number, set(_CELL_COLUMN.findall(piece)))])
                text_bytes += sum(
                    sizes[n] for n in map(int, _USE_OF_SHARED_TEXT.findall(piece)) if n < len(sizes)
                )
                if text_bytes > limit:
                    raise too_large_unpacked(limit)
                if height * width > MAX_SHEET_CELLS:
                    raise TooLargeError(
                        f"A sheet spans at least {height:,} rows and {width:,} columns, more than the "
                        f"limit of {MAX_SHEET_CELLS:,} cells. Save it as CSV."
                    )


def _pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """The part, cut only where a closing tag starts."""
    with archive.open(name) as part:
        held = b""
        while block := part.read(1 << 20):
            cut = block.rfind(b"</")
            cut = cut if cut >= 0 else len(block)
            yield held + block[:cut]
            held = block[cut:]
        yield held


def _text_sizes(archive: zipfile.ZipFile, name: str) -> list[int]:
    sizes = [0]
    for piece in _pieces(archive, name):
        rest_of_last, *texts = map(len, _SHARED_TEXT.split(piece))
        sizes[-1] += rest_of_last
        sizes += texts
    return sizes[1:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))
