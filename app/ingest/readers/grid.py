"""A whole table, for `rankfill complete`: each cell as it was written, and the numbers among them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rankfill._core.completion.limits import size_fault

from ...errors import TooLargeError
from ..columnar import as_figures, flags, matches
from ..columns.grid_header import grid_layout, share_of_numbers
from ..errors import FileError, excerpt, excerpts
from ..findings import Findings, Mask
from ..formats.table import Layout, Record, Table
from ..opening import open_rows
from ..options import FileOptions
from ..source.encoding import UNDECODABLE
from ..values.ids import TOTAL
from ..values.nulls import MISSING
from ..values.numbers import SPELLINGS, NumberReader

# A lone point is how SAS and Stata write a missing value.
_ALSO_MISSING = (".", "–", "—")
_SIGNS = r"^(?P<sign>[-+]?)(?P<before>[$€£¥] *)?(?P<number>.*?)(?P<after> ?[%$€£¥])?$"
_ACCOUNTANTS_MINUS = r"^([$€£¥] *)?\((.+)\)$|^(.+)-$"
_ACCOUNTANTS_ZERO = r"^([$€£¥]) *-$|^-( *[$€£¥])$"
_FIGURE = re.compile(r"^[-+($€£¥ ]*[.,]?[0-9][0-9.,' ]*([eE][-+]?[0-9]+)?[-)%$€£¥ ]*$")
# Enough to tell a column of numbers from one of text.
_HEAD_ROWS = 200
_SUBTOTAL = r"(?i)^\s*(sub[- ]?total|zwischensumme):?\s*$"
_STATISTIC = (
    r"(?i)^\s*(mean|average|avg|median|sum|count|min(imum)?|max(imum)?|variance|sd|std"
    r"|(st|std|standard)\.? ?dev(iation)?)[.:]?\s*$"
)
# A postcode, or an id that is too long for a float.
_CODE = r"^(0[0-9]+|[0-9]{16,})$"
# A run of nines this many times the others' range beyond them is probably a code for a missing value.
_FAR_OUT = 3.0
_NEGATIVE_CODES = (-1, -9, -99, -999, -9999)


class NumberColumn(NamedTuple):
    place: int
    values: NDArray[np.float64]  # NaN for a hole
    before: str  # such as a sign of currency
    after: str


@dataclass(frozen=True)
class Grid:
    names: list[str] | None
    texts: list[pa.Array]  # of every column
    numbers: list[NumberColumn]
    is_data: Mask  # False for a row of totals

    def name_of(self, place: int) -> str:
        return (self.names[place] if self.names else "") or f"number {place + 1}"


def read_grid(path: Path, options: FileOptions, missing: Sequence[str], findings: Findings) -> Grid:
    """`missing` are further texts or numbers that stand for a hole."""

    def fitness(head: list[Record]) -> float:
        # Of several sheets with numbers, none is likelier than another.
        share = share_of_numbers(head)
        return share if findings.detected.format == "delimited" else share > 0

    with TemporaryDirectory(prefix="rankfill-") as scratch:
        table = open_rows(path, Path(scratch), options, fitness, findings)
        if findings.detected.format == "matrix-market":
            raise FileError("A Matrix Market file has no empty cells. Use `rankfill import` to fit it.")
        layout = grid_layout(table, options.header_line, findings)
        lines, texts = _read_cells(table, layout, findings)
    is_data = _without_totals(lines, texts, findings)
    if layout.names and _continues_the_header(texts, missing):
        is_data[0] = False
        findings.warn(
            "subheader",
            f"{findings.place} {lines[0]} has words where the other rows have numbers, so it was copied as "
            "part of the header.",
        )
    grid = Grid(layout.names, texts, [], is_data)
    grid.numbers.extend(_Numbers(grid, lines, options, missing, findings).columns())
    if not any(np.isfinite(column.values).any() for column in grid.numbers):
        raise FileError("No column of the file holds numbers. If it was split wrongly, set `delimiter`.")
    return grid


def _read_cells(table: Table, layout: Layout, findings: Findings) -> tuple[NDArray[np.int64], list[pa.Array]]:
    if layout.width < 2:
        raise FileError("The file has only one column. If it was split wrongly, set `delimiter`.")
    batches, height = [], 0
    for rows in table.rows(layout):
        if rows.bad_rows:
            raise FileError(f"{findings.place} {rows.bad_rows[0].line}: {rows.bad_rows[0].reason}.")
        if fault := size_fault(height := height + len(rows.lines), layout.width):
            raise TooLargeError(fault)
        batches.append(rows)
    if not height:
        raise FileError("The file has no rows below its header.")
    if "short" in findings.warnings and findings.detected.delimiter == " ":
        raise FileError(
            "Some rows are short, and spaces cannot show which cells are empty. Write NA in those."
        )
    lines = np.concatenate([rows.lines for rows in batches])
    texts = [pa.concat_arrays([rows.cells[label] for rows in batches]) for label in layout.columns]
    for cells in texts:
        if (is_damaged := flags(pc.match_substring(cells, UNDECODABLE))).any():
            raise FileError(
                f"{findings.place} {lines[is_damaged.argmax()]} is not valid text. Set `encoding`."
            )
    if findings.detected.format in ("delimited", "xlsx") and lines[-1] - lines[0] >= height:
        breaks = sum(np.asarray(pc.count_substring(cells, "\n")) for cells in texts)
        if (is_gap := np.diff(lines) > 1 + (breaks + 0 * lines)[:-1] * (findings.place == "Line")).any():
            findings.warn(
                "blank",
                f"Rows with no values were left out, the first after {findings.place.lower()} "
                f"{lines[is_gap.argmax()]}. To have such a row filled, write NA in it.",
            )
    return lines, texts


def _continues_the_header(texts: list[pa.Array], missing: Sequence[str]) -> bool:
    """Whether the first row has no number, and a word above a column's numbers, as a row of units does."""
    heads = [as_figures(cells[:_HEAD_ROWS]) for cells in texts]
    if any(_FIGURE.fullmatch(cells[0].as_py()) for cells in heads):
        return False
    for cells in heads:
        is_present = ~_holes_in(cells, missing)
        if is_present[0] and 2 * matches(cells, _FIGURE.pattern).sum() > is_present.sum():
            return True
    return False


def _holes_in(cells: pa.Array, missing: Sequence[str]) -> Mask:
    return matches(cells, MISSING) | flags(pc.is_in(cells, pa.array([*_ALSO_MISSING, *missing])))


def _without_totals(lines: NDArray[np.int64], texts: list[pa.Array], findings: Findings) -> Mask:
    is_total = np.zeros(len(lines), np.bool_)
    for cells in texts:
        is_labelled = matches(cells, rf"^\s*(?:{TOTAL.pattern})\s*$")
        # "Average" in many rows is a grade.
        is_total |= is_labelled if is_labelled.sum() == 1 else is_labelled & matches(cells, "(?i)total")
        is_total |= matches(cells, _SUBTOTAL)
        # Above the data's end, "Max" is likelier a name.
        is_statistic = matches(cells, _STATISTIC) | is_labelled
        closing = np.logical_and.accumulate(is_statistic[::-1])[::-1]
        if not (is_statistic & ~closing & ~is_total).any() and not closing.all():
            is_total |= closing
    if is_total.any():
        more = f" The same goes for {is_total.sum() - 1:,} more." * int(is_total.sum() > 1)
        findings.warn(
            "totals",
            f"{findings.place} {lines[is_total.argmax()]} looks like a row of totals, so it was copied as it "
            f"is, and nothing was learned from it.{more}",
        )
    return ~is_total


@dataclass(frozen=True)
class _Numbers:
    grid: Grid
    lines: NDArray[np.int64]
    options: FileOptions
    missing: Sequence[str]
    findings: Findings

    def columns(self) -> Iterator[NumberColumn]:
        found, unfilled = {}, []
        for place, texts in enumerate(self.grid.texts):
            cells = as_figures(texts)
            is_hole = _holes_in(cells, self.missing)
            if parts := self._split(place, cells, ~is_hole & self.grid.is_data):
                found[place] = parts
            elif (is_hole & self.grid.is_data).any():
                unfilled.append(self.grid.name_of(place))
        if unfilled:
            self.findings.warn(
                "text",
                f"These columns hold text or codes, so their empty cells stay empty: {excerpts(unfilled)}.",
            )
        # One decimal mark serves the whole table, so a 1,234 is read by all the other numbers.
        reader = NumberReader(
            self.options.decimal,
            lambda: ((self.lines, each[0]) for each in found.values()),
            self.findings,
            "number",
        )
        codes = [float(code) for code in self.missing if re.fullmatch(r"[-+]?\d+(\.\d*)?", code)]
        for place, (figures, before, after) in found.items():
            values = reader.read(figures)
            self._refuse(
                place, ~np.isfinite(values) & flags(pc.not_equal(figures, "")), "is not a finite number"
            )
            values[np.isin(values, codes)] = np.nan
            self._warn_of_codes(place, values)
            yield NumberColumn(place, values, before, after)

    def _split(self, place: int, cells: pa.Array, is_present: Mask) -> tuple[pa.Array, str, str] | None:
        """The bare numbers, and what stands before and after each. None for a column of text."""
        if not is_present.any():
            return pa.repeat("", len(cells)), "", ""
        signed = pc.replace_substring_regex(cells, _ACCOUNTANTS_ZERO, r"\10\2")
        signed = pc.replace_substring_regex(signed, _ACCOUNTANTS_MINUS, r"-\1\2\3")
        sign, before, number, after = pc.extract_regex(signed, f"(?s){_SIGNS}").flatten()
        figures = pc.if_else(is_present, pc.binary_join_element_wise(sign, number, ""), "")
        is_number = matches(figures, SPELLINGS["point"]) | matches(figures, SPELLINGS["comma"])
        if 2 * is_number.sum() < is_present.sum() or matches(figures, _CODE).any():
            return None
        self._refuse(place, is_present & ~is_number, "is not a number")
        first = int(is_present.argmax())
        for marks in before, after:
            is_other = flags(pc.not_equal(pc.utf8_trim_whitespace(marks), marks[first].as_py().strip()))
            self._refuse(
                place, is_present & is_other, f"is not in the unit of {excerpt(cells[first].as_py())}"
            )
        return figures, before[first].as_py(), after[first].as_py()

    def _refuse(self, place: int, is_bad: Mask, fault: str) -> None:
        if is_bad.any():
            row = int(is_bad.argmax())
            cell, name = self.grid.texts[place][row].as_py(), self.grid.name_of(place)
            raise FileError(
                f"{self.findings.place} {self.lines[row]}: {excerpt(cell)} in the column {excerpt(name)} "
                f"{fault}. Mend it, or name it with --missing if it stands for an empty cell."
            )

    def _warn_of_codes(self, place: int, values: NDArray[np.float64]) -> None:
        if (code := _likely_code(values[~np.isnan(values)])) is not None:
            self.findings.warn(
                f"code {code}",
                f"{code:.0f} is unlike the rest of the column {excerpt(self.grid.name_of(place))}. "
                f"If it stands for an empty cell, pass --missing={code:.0f}.",
            )


def _likely_code(values: NDArray[np.float64]) -> float | None:
    """A run of nines far from the other values, or a usual negative code where those are all positive."""
    is_nines = np.isin(np.abs(values), [10**digits - 1 for digits in range(2, 9)])
    if is_nines.any() and len(rest := values[~is_nines]) > 1:
        code = float(max(values[is_nines], key=abs))
        if max(code - rest.max(), rest.min() - code) > _FAR_OUT * np.ptp(rest):
            return code
    negative, rest = np.unique(values[values <= 0]), np.unique(values[values > 0])
    # With one other value, it is the opposite of that.
    if len(negative) == 1 and negative[0] in _NEGATIVE_CODES and len(rest) > 1:
        return float(negative[0])
    return None
