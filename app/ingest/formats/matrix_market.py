"""A Matrix Market file. Its rows are users and its columns items, each named by its number."""

import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..columnar import matches
from ..errors import FileError, excerpt
from ..findings import Findings, Verdicts
from ..limits import MAX_LINE_BYTES
from .sniffing import pieces
from .table import Layout, Record, TextRows

BANNER = re.compile(rb"\s*%%?MatrixMarket\b", re.IGNORECASE)
_FORM = re.compile(
    r"%%?matrixmarket\s+matrix\s+(?P<storage>coordinate|array)\s+(?P<field>real|double|integer|pattern|complex)"
    r"(\s+(?P<symmetry>general|symmetric|skew-symmetric|hermitian))?"
)
_INDEX = "[0-9]{1,15}"

Indices = NDArray[np.int64]


class MatrixMarketTable:
    def __init__(self, path: Path, findings: Findings) -> None:
        self._path = path
        banner, self._size_line, size = _preamble(path)
        form = _FORM.fullmatch(banner.lower())
        if form is None or (form["storage"], form["field"]) == ("array", "pattern"):
            raise FileError(f"{excerpt(banner, 80)} is not the first line of a Matrix Market matrix.")
        if form["field"] == "complex":
            raise FileError("The matrix holds complex numbers, which cannot be ratings. Save its real part.")
        self._dense, self._valued = form["storage"] == "array", form["field"] != "pattern"
        self._skew = form["symmetry"] == "skew-symmetric"
        self._mirrored = form["symmetry"] not in (None, "general")
        if not re.fullmatch(r"\s+".join(["[0-9]{1,15}"] * (2 if self._dense else 3)), size):
            wanted = "rows and columns" if self._dense else "rows, columns and entries"
            raise FileError(
                f"Line {self._size_line} should give the numbers of {wanted}, but is {excerpt(size)}."
            )
        self._height, self._width, *entries = map(int, size.split())
        if self._mirrored and self._height != self._width:
            raise FileError(f"Line {self._size_line}: the matrix is {form['symmetry']}, but is not square.")
        side = self._height - self._skew
        whole = side * (side + 1) // 2 if self._mirrored else self._height * self._width
        self._entries = entries[0] if entries else whole
        # An entry takes a digit and a line end at least.
        if 2 * self._entries > path.stat().st_size:
            raise self._count_error("fewer")
        self.names: list[str] | None = ["user", "item", *["value"] * self._valued]
        self.head: list[Record] = []
        findings.detected.delimiter = " "

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        size, read, line, seen = self._path.stat().st_size, 0, 1, 0
        for piece in pieces(self._path):
            texts = pc.split_pattern(pa.array([piece[:-1].decode(errors="replace")]), "\n").flatten()
            lines = np.arange(line, line + len(texts))
            is_entry = (lines > self._size_line) & ~matches(texts, r"^\s*(%|$)")
            read, line, first, seen = read + len(piece), line + len(texts), seen, seen + int(is_entry.sum())
            if seen > self._entries:
                raise self._count_error("more")
            yield self._batch(texts.filter(is_entry), lines[is_entry], first, layout, min(read / size, 1))
        if seen < self._entries:
            raise self._count_error(f"{seen:,}")

    def _batch(self, texts: pa.Array, lines: Indices, first: int, layout: Layout, done: float) -> TextRows:
        fields = [] if self._dense else [f"(?P<row>{_INDEX})", f"(?P<column>{_INDEX})"]
        fields += [r"(?P<value>\S+)"] * self._valued
        parts = pc.extract_regex(texts, r"^\s*" + r"\s+".join(fields) + r"\s*$")
        verdicts = Verdicts(lines)
        verdicts.refuse(
            np.asarray(parts.is_null()),
            "The line is no entry",
            lambda at: f"{excerpt(texts[at].as_py())} is not an entry of this matrix",
        )
        found = dict(zip(parts.type.names, parts.flatten(), strict=True))
        if self._dense:
            rows, columns = self._places(first + np.arange(len(texts)))
        else:
            rows, columns = (
                np.asarray(found[name].fill_null("0").cast(pa.int64())) for name in ("row", "column")
            )
        verdicts.refuse(
            (rows > self._height) | (columns > self._width),
            "The entry is outside the matrix",
            lambda _: f"it lies outside the matrix of {self._height:,} by {self._width:,}",
        )
        values = found.get("value", texts).fill_null("")
        kept = np.flatnonzero(verdicts.good & ~(self._dense & matches(values, "(?i)^-?nan$")))
        mirrored = kept[self._mirrored & (rows[kept] != columns[kept])]
        cells = [
            pa.array(np.append(rows[kept], columns[mirrored])).cast(pa.string()),
            pa.array(np.append(columns[kept], rows[mirrored])).cast(pa.string()),
            pa.concat_arrays([values.take(kept), (_negate(values) if self._skew else values).take(mirrored)]),
        ]
        chosen = {label: cells[index] for label, index in layout.columns.items()}
        unlisted = int((~verdicts.good).sum()) - len(verdicts.bad_rows)
        return TextRows(lines[np.append(kept, mirrored)], chosen, done, verdicts.bad_rows, unlisted)

    def _places(self, numbers: Indices) -> tuple[Indices, Indices]:
        """An array runs down one column after another; a symmetric one holds only its lower triangle."""
        if not self._mirrored:
            columns, rows = np.divmod(numbers, max(self._height, 1))
            return rows + 1, columns + 1
        starts = np.append(0, np.cumsum(np.arange(self._height - self._skew, 0, -1)))
        columns = np.searchsorted(starts, numbers, side="right")
        return columns + self._skew + numbers - starts[columns - 1], columns

    def _count_error(self, found: str) -> FileError:
        return FileError(
            f"Line {self._size_line} promises {self._entries:,} entries, but the file has {found}. "
            "It is cut short or damaged. Nothing was stored."
        )


def _preamble(path: Path) -> tuple[str, int, str]:
    """The banner, and the number and the text of the first line after the comments."""
    banner = ""
    with path.open(encoding="utf-8", newline="\n") as file:
        for number in count(1):
            if not (line := file.readline(MAX_LINE_BYTES)):
                break
            if banner and line.strip() and not line.lstrip().startswith("%"):
                return banner, number, line.strip()
            banner = banner or line.strip()
    return banner, number, ""


def _negate(values: pa.Array) -> pa.Array:
    signed = pc.binary_join_element_wise("-", pc.utf8_ltrim(values, "+"), "")
    return pc.replace_substring_regex(signed, "^--", "")
