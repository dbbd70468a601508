"""One sheet of an xlsx workbook."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ..errors import FileError, excerpt, excerpts
from ..findings import Findings
from ..source.unpacking import refusing_damage
from .cells import cell_text
from .sniffing import Fitness
from .table import BATCH_ROWS, HEAD_ROWS, Layout, Record, TextRows, gather
from .workbook_size import check_size


class WorkbookTable:
    names: list[str] | None = None

    def __init__(self, path: Path, wanted: str | None, fitness: Fitness, findings: Findings) -> None:
        with refusing_damage():
            check_size(path)
        try:
            with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
                self._sheet = _choose(workbook, wanted, fitness)
        except BaseException as error:
            # A panic of the Rust reader is no Exception, and its class cannot be imported.
            if not isinstance(error, CalamineError | OSError) and type(error).__name__ != "PanicException":
                raise
            raise FileError(
                f"The workbook cannot be read ({excerpt(str(error), 120)}). Save it as CSV."
            ) from error
        findings.detected.table = self._sheet.name
        self.head = _head(self._sheet)

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        records = (
            (line, cells)
            for line, cells in _records(self._sheet)
            if line >= layout.first_line and cells[: layout.width] != layout.names
        )
        while batch := list(islice(records, BATCH_ROWS)):
            done = 1 if len(batch) < BATCH_ROWS else batch[-1][0] / (self._sheet.total_height + 1)
            yield gather(batch, layout, done, cell_text)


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
                f"The workbook has no sheet {excerpt(wanted)}. Set `table` to one of {excerpts(names)}."
            )
        names = [wanted]
    elif len(names) > 1:
        heads = {name: _head(workbook.get_sheet_by_name(name)) for name in names}
        scores = {name: fitness(head) for name, head in heads.items() if head}
        names = [name for name, score in scores.items() if score == max(scores.values())]
    if not names:
        raise FileError("The workbook is empty.")
    if len(names) > 1:
        raise FileError(
            f"The workbook has several sheets with data. Set `table` to one of {excerpts(names)}."
        )
    return workbook.get_sheet_by_name(names[0])
