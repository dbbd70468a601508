"""The one shape that every format is read into: rows of text, each with the line that it starts on."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..options import Site
from ..report import BadRow

# The rows from which the columns are guessed. More are surer, and slower.
HEAD_ROWS = 200
# A larger batch takes fewer calls, and more memory.
BATCH_ROWS = 50_000
# A wide table gets fewer rows in a batch, to bound that memory.
_BATCH_CELLS = 1_000_000
# Rows in a batch that has descriptions or properties, whose cells may be long.
_BATCH_LONG_TEXTS = 1_000

EXPORT_MARK = "rankfill_export"
"""The extra column by which our own export shows that its text is escaped and exact."""


class Record(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """Where the data starts, and what its columns are."""

    names: list[str] | None
    first_line: int
    width: int
    columns: dict[str, int]
    """The columns to read, each under its role or another label."""
    site: Site | None = None
    only_head: bool = False
    """Whether only the first rows will be looked at, so that a batch may be small."""


@dataclass
class TextRows:
    """A batch. `cells` holds strings and no nulls; `bad_rows` could not be split into cells at all."""

    lines: NDArray[np.int64]
    cells: dict[str, pa.Array]
    done: float
    bad_rows: list[BadRow] = field(default_factory=list)
    unlisted_bad_rows: int = 0


class Table(Protocol):
    names: list[str] | None
    """The columns, if the format itself names them. Otherwise a header may be among the rows."""
    head: list[Record]
    """The first rows that are not blank."""

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        """The rows from `layout.first_line` on. Each call reads afresh, even while another is under way."""


WholeColumn = Callable[[], Iterator[tuple[NDArray[np.int64], pa.Array]]]
"""Goes through one column from the top, as lines and cells, for what a single batch cannot decide."""


def whole_column(table: Table, layout: Layout, *labels: str) -> WholeColumn:
    narrow = replace(layout, columns={label: layout.columns[label] for label in labels})
    return lambda: ((rows.lines, rows.cells[label]) for rows in table.rows(narrow) for label in labels)


def first_cells(table: Table, layout: Layout, indices: list[int]) -> dict[int, list[str]]:
    """The top of some columns, trimmed."""
    if table.head or not indices:
        rows = [record.cells for record in table.head if record.line >= layout.first_line]
        return {at: [cells[at].strip() if at < len(cells) else "" for cells in rows] for at in indices}
    narrow = replace(layout, columns={f"cell {at}": at for at in indices}, only_head=True)
    batch = next(table.rows(narrow), None)
    return {
        at: [cell.strip() for cell in batch.cells[f"cell {at}"][:HEAD_ROWS].to_pylist()] if batch else []
        for at in indices
    }


def batch_rows(layout: Layout) -> int:
    if layout.only_head:
        return HEAD_ROWS
    if any("description" in label or "propert" in label for label in layout.columns):
        return _BATCH_LONG_TEXTS
    return max(1, min(BATCH_ROWS, _BATCH_CELLS // max(len(layout.columns), 1)))


def gather(
    records: Sequence[tuple[int, Sequence[Any]]],
    layout: Layout,
    done: float,
    text: Callable[[Any, str], str],
    bad_rows: Sequence[BadRow] = (),
) -> TextRows:
    """Turns (line, cells) pairs into a batch. A row that ends early has blank cells."""

    def column(role: str, index: int) -> Iterable[str]:
        return [text(cells[index], role) if index < len(cells) else "" for _, cells in records]

    cells = {role: pa.array(column(role, index), pa.string()) for role, index in layout.columns.items()}
    return TextRows(np.array([line for line, _ in records], dtype=np.int64), cells, done, list(bad_rows))


def is_blank(cells: Iterable[str]) -> bool:
    return not any(cell.strip() for cell in cells)


def usual_width(records: list[Record]) -> int:
    widths = Counter(len(record.cells) for record in records)
    return max(widths, key=lambda width: (widths[width], width), default=0)
