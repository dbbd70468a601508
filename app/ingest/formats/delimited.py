"""Delimited text, a block at a time.

Plain lines, which are nearly all, go through Arrow's CSV parser. It does not tell which line a row came
from and takes a stray quote on trust, so the other lines are split one by one, and merged back in order.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from ...read_ahead import read_ahead
from ..columnar import flags, matches
from ..findings import Findings
from ..limits import MAX_COLUMNS, MAX_LINE_BYTES
from ..options import FileOptions
from ..report import BadRow
from .sniffing import Fitness, is_filler, line_too_long, sniff
from .stray_quotes import swallows_rows, with_stray_quotes
from .table import Layout, Record, TextRows, gather, usual_width

# Parsed at once. A larger block takes fewer calls, and more memory.
BLOCK_BYTES = 1 << 20
# Arrow takes delimiters of one character only, so this stands in for ::.
_STAND_IN = "\x1f"
# Whatever writes these seldom quotes anything, so a quote that is out of place there is part of the text.
_SELDOM_QUOTED = ("\t", "::", "|")
_EPOCH = re.compile("[0-9]{9,}")


class DelimitedTable:
    names: list[str] | None = None

    def __init__(self, path: Path, options: FileOptions, fitness: Fitness, findings: Findings) -> None:
        self._path = path
        self._findings = findings
        self._trusts_quotes = options.quote is not None
        self._dialect, self.head = sniff(path, options, fitness)
        findings.detected.delimiter = self._dialect.delimiter
        self._delimiter = _STAND_IN if self._dialect.delimiter == "::" else self._dialect.delimiter

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        if layout.site == "rankfill":
            self._dialect = replace(self._dialect, quote="double", escape="doubled")
            self._trusts_quotes = True
        detected = self._findings.detected
        detected.quote, detected.escape = self._dialect.quote, self._dialect.escape
        return read_ahead(self._blocks(layout))

    def _blocks(self, layout: Layout) -> Iterator[TextRows]:
        size = self._path.stat().st_size
        with self._path.open("rb") as file:
            for _ in range(layout.first_line - 1):
                file.readline()
            offset, line = file.tell(), layout.first_line
            while offset < size:
                # What lies past the block lets its last record run to its end.
                data = file.read(BLOCK_BYTES + MAX_LINE_BYTES + 1)
                if file.tell() == size:
                    data += b"\n"
                rows, used_bytes, used_lines = self._read_block(data, line, layout)
                offset, line = file.seek(offset + used_bytes), line + used_lines
                rows.done = min(offset / size, 1)
                yield rows

    def _read_block(self, data: bytes, first_line: int, layout: Layout) -> tuple[TextRows, int, int]:
        end = data.find(b"\n", min(BLOCK_BYTES, len(data) - 1)) + 1
        if not end:
            raise line_too_long(first_line + data.count(b"\n"))
        line_ends = np.flatnonzero(np.frombuffer(data, np.uint8, end) == ord("\n")) + 1
        starts = np.concatenate([[0], line_ends[:-1]])
        if (line_ends - starts).max() > MAX_LINE_BYTES + 1:
            raise line_too_long(first_line + int((line_ends - starts).argmax()))
        lines, plain, width = self._plain_lines(data[: end - 1], layout)

        records: list[Record] = []
        bad_rows: list[BadRow] = []
        position = 0
        for index in np.flatnonzero(~plain & (line_ends - starts > 1)).tolist():
            if (start := int(starts[index])) < position:
                continue
            cells, position, fault = self._record(data, start, first_line + index, layout)
            if position > line_ends[index]:
                plain[index : index + data.count(b"\n", start, position)] = False
            if fault := fault or self._fault(cells, first_line + index, layout):
                bad_rows.append(BadRow(line=first_line + index, reason=fault))
            elif cells and not _is_not_data(cells, layout):
                records.append(Record(first_line + index, cells))

        numbers = first_line + np.flatnonzero(plain)
        rows = TextRows(numbers, self._parse(lines.filter(plain), width, layout), 0)
        if records:
            rows = _merge(rows, gather(records, layout, 0, lambda cell, _: cell))
        rows.bad_rows = bad_rows
        return rows, max(end, position), len(starts) + data.count(b"\n", end, position)

    def _record(
        self, data: bytes, start: int, line: int, layout: Layout
    ) -> tuple[list[str], int, str | None]:
        """The cells at `start`, where the next record begins, and what is wrong with its quotes."""
        dialect, line_end = self._dialect, data.index(b"\n", start)
        cells, end = dialect.split(data, start)
        swallows = bool(cells) and end > line_end + 1 and not self._trusts_quotes
        swallows = swallows and swallows_rows(data[start:end], cells or [], dialect, layout)
        if cells is not None and not swallows and (len(cells) >= layout.width or end > line_end + 1):
            return cells, end, None
        alone = with_stray_quotes(data[start:line_end], dialect, layout.width)
        whole = len(alone) == layout.width
        if whole and dialect.delimiter in _SELDOM_QUOTED and not self._trusts_quotes:
            self._findings.warn(
                "quotes",
                f"Line {line} has a stray quote, which was kept as text. "
                "If it does open a quoted value, set `quote=double`.",
            )
            return alone, line_end + 1, None
        if cells is not None and not swallows:
            return cells, end, None
        remedies = ["`quote=none` if quotes are ordinary characters here"] * whole
        fault = "a quote opens and never closes"
        if cells is not None:
            last = line + data.count(b"\n", start, end) - 1
            fault = f"a quote opens and closes only on line {last}, with what look like rows between"
            remedies += [f"`quote={dialect.quote}` if they are one value"] * (len(cells) == layout.width)
        return [], line_end + 1, f"{fault} (set {', or '.join(remedies)})" if remedies else fault

    def _plain_lines(self, block: bytes, layout: Layout) -> tuple[pa.Array, NDArray[np.bool_], int]:
        """The block's lines as Arrow is to see them, which of them are plain, and the width of those."""
        dialect = self._dialect
        width = max(min(usual_width(self.head), MAX_COLUMNS), layout.width)
        usable = True
        if dialect.delimiter == "::":
            usable = _STAND_IN.encode() not in block
            block = block.replace(b"::", _STAND_IN.encode())
        elif dialect.delimiter == " " and not (dialect.mark and dialect.mark.encode() in block):
            block = re.sub(rb"[ \t]{2,}|\t", b" ", block) if b"  " in block or b"\t" in block else block
        lines = pc.split_pattern(pa.array([block], pa.string()), "\n").flatten()
        if width <= MAX_COLUMNS:
            plain = matches(lines, dialect.plain_line(layout.width, width - layout.width, self._delimiter))
        else:  # More fields than a pattern can count.
            plain = flags(pc.equal(pc.count_substring(lines, self._delimiter), width - 1))
            plain &= ~matches(lines, r"""["'\\]|^ | $""")
        # A line with no digit may be blank cells, a rule or the header again.
        plain &= matches(lines, "[0-9]") & ~flags(pc.starts_with(lines, "\ufeff")) & usable
        return lines, plain, width

    def _parse(self, lines: pa.Array, width: int, layout: Layout) -> dict[str, pa.Array]:
        if not len(lines):
            return {role: pa.array([], pa.string()) for role in layout.columns}
        text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_buffer()
        wanted = sorted({str(index) for index in layout.columns.values()})
        table = pyarrow.csv.read_csv(
            text,
            pyarrow.csv.ReadOptions(
                column_names=[str(index) for index in range(width)],
                use_threads=False,
                block_size=len(text) + 1,
            ),
            pyarrow.csv.ParseOptions(delimiter=self._delimiter, quote_char=self._dialect.mark or False),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string()), check_utf8=False
            ),
        )
        return {role: table[str(index)].combine_chunks() for role, index in layout.columns.items()}

    def _fault(self, cells: list[str], line: int, layout: Layout) -> str | None:
        if len(cells) == layout.width or _is_not_data(cells, layout):
            return None
        count = f"it has {len(cells)} field{'s' * (len(cells) > 1)} where the table has {layout.width}"
        if any(cell.strip() for cell in cells[layout.width :]):
            return f"{count} (a value that holds the delimiter needs quotes around it)"
        if len(cells) < layout.width:
            needed = max(1, *(layout.columns.get(role, 0) for role in ("user", "item", "rating", "type")))
            # With a field missing further left, the time would pass for the rating.
            last = {role for role, index in layout.columns.items() if index == len(cells) - 1}
            shifted = last & {"rating", "value", "type"} and _EPOCH.fullmatch(cells[-1].strip())
            if needed >= len(cells) or shifted:
                return count
            self._findings.warn(
                "short", f"Line {line} is short: {count}. Missing last fields count as blank."
            )
        return None


def _is_not_data(cells: list[str], layout: Layout) -> bool:
    """Files that were joined end to end repeat their header."""
    return is_filler(cells) or [cell.strip("\ufeff ") for cell in cells[: layout.width]] == layout.names


def _merge(first: TextRows, second: TextRows) -> TextRows:
    lines = np.concatenate([first.lines, second.lines])
    order = np.argsort(lines, kind="stable")
    cells = {
        role: pa.concat_arrays([first.cells[role], second.cells[role]]).take(order) for role in first.cells
    }
    return TextRows(lines[order], cells, 0)
