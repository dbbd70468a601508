"""Finds a text file's encoding, and rewrites the file as UTF-8 with \\n line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from ..errors import FileError
from ..findings import Findings
from .code_pages import guess_code_page

# Stands for bytes that the encoding does not have. It is a control character, which no id or title
# may hold, so the damage makes a bad row where it matters and passes in a column that is ignored.
UNDECODABLE = "\x1a"
codecs.register_error("rankfill.mark", lambda error: (UNDECODABLE, getattr(error, "end", 0)))

# Decoded at once, so that memory does not grow with the file.
_BLOCK_BYTES = 1 << 20
# The code page is guessed from this much. More is surer, and slower.
_SAMPLE_BYTES = 1 << 15
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_WORDS = re.compile(rb"[ A-Za-z@\[-`{}~\x80-\xff]+")


def as_utf8(path: Path, scratch: Path, encoding: str | None, findings: Findings) -> Path:
    if encoding in ("utf-16", "utf-32"):
        found = _marked_or_wide(path) or ""
        encoding = found if found.startswith(encoding) else f"{encoding}-le"
    encoding = encoding or _marked_or_wide(path) or _narrow_encoding(path, findings)
    findings.detected.encoding = encoding
    target = scratch / "text"
    with target.open("wb") as file:
        for text in _with_plain_line_ends(_decode_blocks(path, encoding)):
            file.write(text.encode(errors="rankfill.mark"))
    return target


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            yield block


def _decode_blocks(path: Path, encoding: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)("rankfill.mark")
    for number, block in enumerate(_blocks(path)):
        text = decoder.decode(block)
        yield text if number else text.lstrip("\ufeff")
    yield decoder.decode(b"", final=True)


def _with_plain_line_ends(texts: Iterator[str]) -> Iterator[str]:
    held = ""
    for text in texts:
        text = held + text
        # What a \r means shows only in what follows it. \r\r\n is how Windows doubles a \r\n.
        held = "\r\r" if text.endswith("\r\r") else "\r" if text.endswith("\r") else ""
        text = text.removesuffix(held)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        yield text
    yield "\n" * len(held)


def _marked_or_wide(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # With no mark, wide encodings show in the zero bytes of digits and delimiters.
    zeros = [start[offset::4].count(0) / max(len(start) // 4, 1) for offset in range(4)]
    if min(zeros[2:]) > 0.9 and zeros[0] < 0.2:
        return "utf-32-le"
    if min(zeros[:2]) > 0.9 and zeros[3] < 0.2:
        return "utf-32-be"
    even, odd = (zeros[0] + zeros[2]) / 2, (zeros[1] + zeros[3]) / 2
    if max(even, odd) > 0.2 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00\x02-\x08\x0e-\x19]", start)) > max(4, len(start) // 20):
        raise FileError(
            "The file is neither text nor Parquet nor xlsx. Save it as CSV, or name its `encoding`."
        )
    return None


def _narrow_encoding(path: Path, findings: Findings) -> str:
    """UTF-8 if most of what lies beyond ASCII is that, which is no accident; otherwise a code page."""
    valid = invalid = 0
    for text in _decode_blocks(path, "utf-8"):
        valid += 0 if text.isascii() else len(text) - len(text.encode("ascii", "ignore"))
        invalid += text.count(UNDECODABLE)
    if valid >= invalid:
        return "utf-8"
    phrases = _phrases_beyond_ascii(path)
    return guess_code_page(phrases, findings) if phrases else "utf-8"


def _phrases_beyond_ascii(path: Path) -> list[bytes]:
    """The runs of words that tell one code page from another, without the numbers that drown them out."""
    phrases: dict[bytes, None] = {}
    for block in _blocks(path):
        if not block.isascii():
            phrases |= {words[:200].strip(): None for words in _WORDS.findall(block) if not words.isascii()}
            if sum(map(len, phrases)) > _SAMPLE_BYTES:
                break
    return list(phrases)[:2000]
