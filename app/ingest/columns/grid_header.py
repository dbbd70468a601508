"""Where a table of numbers starts. Its columns may have any names, so only the cells can tell."""

import re
from itertools import pairwise

from ..errors import FileError
from ..findings import Findings
from ..formats.table import Layout, Record, Table, usual_width
from ..values.nulls import is_missing

# Loose, since it only tells a header from data: a sign of currency, digits in groups, a per cent sign.
_FIGURE = re.compile(r"\s*[-+−]?[$€£¥]?\s*[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?\s*[%$€£¥]?\s*")
_YEAR = re.compile(r"(1[89]|2[01])\d\d")


def share_of_numbers(head: list[Record]) -> float:
    """Ranks ways to split a file. The right one gives rows of one width, and the most whole numbers."""
    width = usual_width(head)
    rows = [record.cells for record in head if len(record.cells) == width]
    cells = [cell for row in rows for cell in row if not is_missing(cell)]
    numbers = sum(
        bool(_FIGURE.fullmatch(cell)) and not re.search(r"\d\s+\d+[.,]\d+[.,\s]", cell) for cell in cells
    )
    return round(len(rows) / len(head), 1) + numbers / len(cells) if width > 1 and numbers else 0


def grid_layout(table: Table, header_line: int | None, findings: Findings) -> Layout:
    """Every column is read, under the label `cell` and its index."""
    names: list[str] | None
    if table.names:
        names, first_line = table.names, 1
    elif not table.head:
        raise FileError("The file is empty.")
    else:
        names, first_line = _start(table.head, header_line, findings)
    below = [record for record in table.head if record.line >= first_line]
    width = usual_width(below)
    if names is not None:
        # R leaves the rows' names out of the header. After a comma, an extra field may be half a decimal.
        has_row_names = all(
            len(record.cells) == len(names) + 1 and record.cells[-1].strip() for record in below
        )
        if below and has_row_names and findings.detected.delimiter != ",":
            names = ["", *names]
        width = len(names)
    return Layout(names, first_line, width, {f"cell {index}": index for index in range(width)})


def _start(head: list[Record], header_line: int | None, findings: Findings) -> tuple[list[str] | None, int]:
    """The columns' names if it has any, and the first line of data."""
    if header_line == 0:
        return None, head[0].line
    if header_line:
        if not (found := [record for record in head if record.line == header_line]):
            raise FileError(f"Line {header_line} is blank or too far down to be the `header_line`.")
        return _names(found[0]), header_line + 1

    width, latter = usual_width(head), head[len(head) // 2 :]
    numeric = [index for index in range(width) if _is_numeric([_cell(record, index) for record in latter])]
    first = next((record for record in head if not _is_title(record, numeric, width)), head[0])
    if first is not head[0]:
        findings.warn(
            "titles",
            f"The lines above line {first.line} were taken for a title and left out. "
            "If one of them names the columns, set `header_line`.",
        )
    over_numbers = [cell for index in numeric if not is_missing(cell := _cell(first, index))]
    if not numeric or not all(map(_FIGURE.fullmatch, over_numbers)):
        return _names(first), first.line + 1
    if _are_numbered_names(first):
        findings.warn(
            "header", f"Line {first.line} was taken to name the columns. If it is data, set `header_line=0`."
        )
        return _names(first), first.line + 1
    findings.warn(
        "header",
        f"Line {first.line} was taken for data. If it names the columns, set `header_line={first.line}`.",
    )
    return None, first.line


def _cell(record: Record, index: int) -> str:
    return record.cells[index].strip() if index < len(record.cells) else ""


def _names(header: Record) -> list[str]:
    return [cell.strip("\ufeff").strip() for cell in header.cells]


def _is_numeric(cells: list[str]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(bool(_FIGURE.fullmatch(cell)) for cell in present) > len(present)


def _is_title(record: Record, numeric: list[int], width: int) -> bool:
    """A comment, or a line with too few words to be the header, and no number where the data has them."""
    filled = [cell.strip() for cell in record.cells if cell.strip()]
    if filled[0].startswith(("#", "%")) and len(record.cells) != width:
        return True
    cells = [_cell(record, index) for index in numeric]
    if len(record.cells) < width - 1 or (len(filled) == 1 and not _FIGURE.fullmatch(filled[0])):
        return not all(map(_FIGURE.fullmatch, filled))
    return 2 * sum(map(bool, cells)) <= len(cells) - 1 and not any(map(_FIGURE.fullmatch, cells))


def _are_numbered_names(record: Record) -> bool:
    """Years in order, the 0, 1, 2 that a data frame writes, or 1, 2, 3 beside a column of labels."""
    names = _names(record)
    numbers = [name for name in names if _FIGURE.fullmatch(name)]
    if len(numbers) < 2 or not all(map(str.isdecimal, numbers)) or "" in names[1:]:
        return False
    steps = {int(after) - int(before) for before, after in pairwise(numbers)}
    if all(map(_YEAR.fullmatch, numbers)):
        return min(steps) > 0 or max(steps) < 0
    return steps == {1} and (numbers[0] == "0" or len(numbers) < len(names))
