"""One sheet of an xlsx workbook."""

import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rankfill._app.ingest.errors import FileError, TooLargeError, listed, shown
from rankfill._app.ingest.findings import Findings
from rankfill._app.ingest.formats.cells import cell_text
from rankfill._app.ingest.formats.sniffing import Fitness
from rankfill._app.ingest.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, unpacked_limit
from rankfill._app.ingest.table import BATCH_ROWS, HEAD_ROWS, Layout, Record, Rows, gather
from rankfill._app.ingest.unpacking import refusing_damage, too_large_unpacked

_CELL_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})\d""")
_CELL_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,12})""")
# Formatting leaves cells that close at once and hold nothing, often out to the sheet's far corner.
_EMPTY_TAG = re.compile(rb"<(?:\w+:)?(?:c|row)\s[^<>]*/>")


class WorkbookTable:
    names: list[str] | None = None

    def __init__(self, path: Path, wanted: str | None, fitness: Fitness, findings: Findings) -> None:
        with refusing_damage():
            _check_size(path)
        try:
            with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
                self._sheet = _choose(workbook, wanted, fitness)
        except CalamineError as error:
            raise FileError(
                f"The workbook cannot be read ({shown(str(error), 120)}). Save it as CSV."
            ) from error
        findings.detected.table = self._sheet.name
        self.head = _head(self._sheet)

    def rows(self, layout: Layout) -> Iterator[Rows]:
        records = (
            (line, cells)
            for line, cells in _records(self._sheet)
            if line >= layout.first_line and cells[: layout.width] != layout.names
        )
        while batch := list(islice(records, BATCH_ROWS)):
            yield gather(batch, layout, batch[-1][0] / (self._sheet.total_height + 1), cell_text)


def _records(sheet: CalamineSheet) -> Iterator[tuple[int, list[Any]]]:
    if sheet.start is None:
        return
    # The rows come from the sheet's first, but the cells only from its first used column.
    margin = [""] * sheet.start[1]
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        if any(not isinstance(cell, str) or cell.strip() for cell in cells):
            yield line, [*margin, *cells]


def _head(sheet: CalamineSheet) -> list[Record]:
    return [Record(line, list(map(cell_text, cells))) for line, cells in islice(_records(sheet), HEAD_ROWS)]


def _choose(workbook: CalamineWorkbook, wanted: str | None, fitness: Fitness) -> CalamineSheet:
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if wanted is not None:
        if wanted not in [sheet.name for sheet in sheets]:
            raise FileError(
                f"The workbook has no sheet {shown(wanted)}. Set `table` to one of {listed(names)}."
            )
        names = [wanted]
    elif len(names) > 1:
        heads = {name: _head(workbook.get_sheet_by_name(name)) for name in names}
        scores = {name: fitness(head) for name, head in heads.items() if head}
        names = [name for name, score in scores.items() if score == max(scores.values())]
    if not names:
        raise FileError("The workbook is empty.")
    if len(names) > 1:
        raise FileError(f"The workbook has several sheets with data. Set `table` to one of {listed(names)}.")
    return workbook.get_sheet_by_name(names[0])


def _check_size(path: Path) -> None:
    """The reader takes memory for a sheet's whole rectangle, so two cells far apart could exhaust it."""
    limit = min(unpacked_limit(path.stat().st_size), MAX_WORKBOOK_BYTES)
    with zipfile.ZipFile(path) as archive:
        if "content.xml" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
            raise FileError("The only spreadsheets that can be read are xlsx. Save this one as xlsx or CSV.")
        if sum(entry.file_size for entry in archive.infolist()) > limit:
            raise too_large_unpacked(limit)
        for entry in archive.infolist():
            height = width = 0
            with archive.open(entry) as part:
                tail = b""
                while block := part.read(1 << 20):
                    text, tail = _EMPTY_TAG.sub(b"", tail + block), block[-64:]
                    height = max([height, *map(int, set(_CELL_ROW.findall(text)))])
                    width = max([width, *map(_column_number, set(_CELL_COLUMN.findall(text)))])
            if height * width > MAX_SHEET_CELLS:
                raise TooLargeError(
                    f"A sheet spans {height:,} rows and {width:,} columns, more than the limit of "
                    f"{MAX_SHEET_CELLS:,} cells. Save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))
