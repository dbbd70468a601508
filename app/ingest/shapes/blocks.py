"""Text in blocks: a line such as `1042:` names an item, and the rows below it are that item's."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..columns.kinds import Kind
from ..columns.layout import find_layout
from ..errors import ColumnsError, FileError
from ..findings import Findings
from ..formats.delimited import DelimitedTable
from ..formats.sniffing import Fitness, pieces
from ..formats.table import Layout, Record, TextRows
from ..options import InteractionOptions
from ..report import Role

# A row may end with a colon too, but it has a number between two delimiters.
_HEADING = re.compile(
    rb"^(?![^\n]*[,;\t|] *[0-9.]+[,;\t|])"
    rb"(?:(?i:item|movie|product) ?: *([^\s,;|]+?):?|([^\n]*[^\n:]):)[ \t,;]*$",
    re.MULTILINE,
)
# The first heading must come within this many lines, which leaves room for a title.
_TITLE_LINES = 3


def has_blocks(path: Path) -> bool:
    """Whether it starts with a heading that is no title: one like an id, or the first of several."""
    sample = next(pieces(path), b"")[: 1 << 17].lstrip()
    headings = _HEADING.finditer(sample)
    first = next(headings, None)
    if first is None or sample.count(b"\n", 0, first.start()) >= _TITLE_LINES:
        return False
    if re.search(rb"[,;\t|]", first[1] or first[2]):
        return False
    if re.fullmatch(rb"\S*[0-9]\S*", first[1] or first[2]):
        return True
    second = next(headings, None)
    return bool(second and re.search(rb"[0-9]", sample[first.end() : second.start()]))


class BlockTable:
    """The rows between the headings, with their heading as one more column."""

    names: list[str] | None = None

    def __init__(
        self,
        path: Path,
        scratch: Path,
        kind: Kind,
        options: InteractionOptions,
        fitness: Fitness,
        findings: Findings,
    ) -> None:
        self._lines, self._headings = _take_out_headings(path, scratch / "blocks")
        if not len(self._lines):
            raise FileError("No line heads a block, as `1042:` would, so leave out `layout`.")
        self._table = DelimitedTable(scratch / "blocks", options, fitness, findings)
        self.head: list[Record] = self._table.head
        first = self.head[0].cells if self.head else []
        named = {role for role in kind.required for cell in first if kind.standing(cell, role) is not None}
        if {"user", "item"} <= named:
            raise ColumnsError("The rows have their own users and items, so leave out `layout`.")
        rows_name_items = options.item_column or "item" in named
        self._role: Role = "user" if rows_name_items else "item"
        self._inner = find_layout(self._table, kind, options, findings, supplied=self._role)
        self.layout = replace(self._inner, columns=self._inner.columns | {self._role: self._inner.width})
        findings.detected.layout = "blocks"
        if not rows_name_items and self._inner.names is None:
            findings.warn(
                "blocks",
                "The lines that end with a colon were taken for items. "
                "If they are users, set `item_column=1`.",
            )

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        columns = {label: index for label, index in layout.columns.items() if label != self._role}
        for rows in self._table.rows(replace(layout, columns=columns or self._inner.columns)):
            rows.cells[self._role] = self._headings.take(np.searchsorted(self._lines, rows.lines))
            yield rows


def _take_out_headings(path: Path, target: Path) -> tuple[np.ndarray, pa.Array]:
    """Copies the text with its headings blanked, so that every row keeps its line.

    Returns the headings' lines, and their ids after a blank one for the rows above the first.
    """
    lines, ids, line = [], [""], 1
    with target.open("wb") as file:
        for piece in pieces(path):
            position = 0
            for heading in _HEADING.finditer(piece):
                line += piece.count(b"\n", position, heading.start())
                lines.append(line)
                ids.append((heading[1] or heading[2]).decode(errors="replace"))
                file.write(piece[position : heading.start()])
                position = heading.end()
            line += piece.count(b"\n", position)
            file.write(piece[position:])
    return np.array(lines, np.int64), pa.array(ids, pa.string())
