"""Finds the dialect of delimited text."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from ...errors import TooLargeError
from ..limits import MAX_COLUMNS, MAX_LINE_BYTES, MAX_WIDE_COLUMNS
from ..options import Escape, FileOptions, Quote
from .dialect import Dialect
from .table import HEAD_ROWS, Record, is_blank, usual_width

# On a tie the earlier wins: a comma or a space is far likelier inside a value than a tab is.
_DELIMITERS = ["::", "\t", ";", ",", "|", " "]
_DECLARED = re.compile(rb'"?sep=([^\w\n"\'\\\x00\x80-\xff])"?\n', re.IGNORECASE)
_RULE = re.compile(r"(?=.*(---|===))[-=+:| ]*|```\w*|\\\.|\([0-9]+ ?rows?\)")
# The dialect is guessed from this much. More is surer, but is parsed for each delimiter that is tried.
_SAMPLE_BYTES = 1 << 17

Fitness = Callable[[list[Record]], float]
"""How much some first rows look like the kind of table that is wanted."""


class _Trial(NamedTuple):
    dialect: Dialect
    head: list[Record]


def sniff(path: Path, options: FileOptions, fitness: Fitness) -> tuple[Dialect, list[Record]]:
    """The dialect of a UTF-8 file, and its first rows."""
    sample = _sample(path)
    declared = _DECLARED.match(sample)
    if declared:
        sample = sample[declared.end() - 1 :]
    given = options.delimiter or (declared[1].decode() if declared else None)
    delimiters = [given] if given else [each for each in _DELIMITERS if each.encode() in sample] or [","]

    def try_delimiter(delimiter: str) -> _Trial:
        dialect = Dialect(delimiter, options.quote or _quote(sample, delimiter))
        dialect = replace(dialect, escape=options.escape or _escape(iter([sample]), dialect) or "doubled")
        return _Trial(dialect, _head(sample, dialect, MAX_COLUMNS))

    trials = [try_delimiter(delimiter) for delimiter in delimiters]
    if any(_is_plainly_split(trial.head, trial.dialect) for trial in trials):
        trials = [trial for trial in trials if trial.dialect.delimiter != " "]
    dialect = max(trials, key=lambda trial: (fitness(trial.head), _evenness(trial.head))).dialect
    dialect = replace(dialect, escape=options.escape or _escape(pieces(path), dialect) or "doubled")
    return dialect, _head(sample, dialect, MAX_WIDE_COLUMNS)


def is_filler(cells: list[str]) -> bool:
    """Whether a row is blank, a rule or a last line that a database shell adds, or a code fence."""
    return is_blank(cells) or bool(_RULE.fullmatch("".join(cells)))


def line_too_long(line: int) -> TooLargeError:
    return TooLargeError(
        f"Line {line} is longer than the limit of {MAX_LINE_BYTES:,} bytes. Is this a table, a row to a line?"
    )


def _sample(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
        rest = file.readline(MAX_LINE_BYTES + 1)
    if len(rest) > MAX_LINE_BYTES:
        raise line_too_long(start.count(b"\n") + 1)
    return start + rest + b"\n"


def _head(sample: bytes, dialect: Dialect, widest: int) -> list[Record]:
    def records() -> Iterator[Record]:
        position, line = 0, 1
        while position < len(sample):
            cells, end = dialect.split(sample, position)
            if cells is None:
                cells = [sample[position : end - 1].decode()]
            if not is_filler(cells):
                yield Record(line, cells[: widest + 1])
            line += sample.count(b"\n", position, end)
            position = end

    return list(islice(records(), HEAD_ROWS))


def _evenness(head: list[Record]) -> float:
    width = usual_width(head)
    return round(sum(len(record.cells) == width for record in head) / len(head), 1) if width > 1 else 0


def _is_plainly_split(head: list[Record], dialect: Dialect) -> bool:
    """Whether a symbol makes an even table. Spaces then lie inside its names, titles and dates.

    In `ada 4,5 3,5` every comma is between digits, and is a decimal mark.
    """
    width = usual_width(head)
    if dialect.delimiter in (" ", "\t") or width < 3 or _evenness(head) < 0.9:
        return False
    cells = next(record.cells for record in head if len(record.cells) == width)
    return not all(left[-1:].isdigit() and right[:1].isdigit() for left, right in pairwise(cells))


def _quote(sample: bytes, delimiter: str) -> Quote:
    """Single quotes count only where most rows use them, since ids and titles start with apostrophes too."""
    between = re.escape(delimiter).encode()
    lines = [line[:1000] for line in sample.split(b"\n", HEAD_ROWS)[:HEAD_ROWS] if line.strip()]

    def rows_using(mark: bytes) -> int:
        field = re.compile(rb"(^|%b) *+%b[^%b]*+%b *(%b|$)" % (between, mark, mark, mark, between))
        return sum(bool(field.search(line)) for line in lines)

    single = rows_using(b"'")
    return "single" if single >= max(2, 0.6 * len(lines)) and single > rows_using(b'"') else "double"


def pieces(path: Path) -> Iterator[bytes]:
    """The file in runs of whole lines, each with its line end."""
    lines = 0
    with path.open("rb") as file:
        while piece := file.read(1 << 20):
            lines += piece.count(b"\n")
            rest = file.readline(MAX_LINE_BYTES + 2)
            if len(rest) > MAX_LINE_BYTES + 1:
                raise line_too_long(lines + 1)
            lines += 1
            yield (piece + rest).removesuffix(b"\n") + b"\n"


def _escape(texts: Iterator[bytes], dialect: Dialect) -> Escape | None:
    """Which escapes leave the quotes balanced, on the lines that have a backslash before a quote."""
    if not dialect.mark:
        return None
    mark, between = dialect.mark.encode(), re.escape(dialect.delimiter).encode()
    between += b"++" if dialect.delimiter == " " else b""

    def whole_line(escaped: bytes) -> re.Pattern[bytes]:
        quoted = rb" *+%b(?:%b%b%b|[^%b])*+%b *" % (mark, escaped, mark, mark, mark, mark)
        bare = rb"(?:%b(?!%b)[^%b])*+" % (escaped, between, mark)
        return re.compile(rb"(?:(?:%b|%b)(?:%b|$))++" % (quoted, bare, between))

    doubled, backslash = whole_line(b""), whole_line(rb"\\.|")
    lines = (
        line
        for piece in texts
        if b"\\" + mark in piece
        for line in piece.split(b"\n")
        if b"\\" + mark in line
    )
    lead = sum(
        bool(backslash.fullmatch(line)) - bool(doubled.fullmatch(line)) for line in islice(lines, 1000)
    )
    return "backslash" if lead > 0 else None
