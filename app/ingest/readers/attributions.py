"""The columns `list` and `revenue`, which serve credit alone. Nothing in them stops an import."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...errors import TooLargeError
from ...limits import MAX_REVENUE
from ...store.lists.rows import parse_list_id
from ..columnar import distinct, matches, trimmed
from ..columns.named import chosen_column, position_of
from ..columns.unnamed import mostly_numbers
from ..errors import FileError, excerpt
from ..findings import Findings, Mask
from ..formats.table import Layout, Table, TextRows, first_cells, whole_column
from ..options import EventOptions, InteractionOptions
from ..report import Role
from ..shapes.baskets import BasketTable
from ..values.nulls import MISSING, is_missing
from ..values.numbers import NumberReader


def attribution_columns(
    table: Table, layout: Layout, options: InteractionOptions, findings: Findings
) -> dict[str, int]:
    """Those that the options give, or else those of just these names, if what they hold fits."""
    choices: dict[Role, str | None] = {"list": options.list_column}
    if isinstance(options, EventOptions):
        choices["revenue"] = options.revenue_column
    columns: dict[str, int] = {}
    for role, choice in choices.items():
        if choice is None:
            index = _by_name(table, layout, role, findings)
        else:
            index = chosen_column(role, choice, layout.names, layout.width, optional=True)
            if index is not None and (findings.detected.layout or findings.detected.columns[index].role):
                raise FileError(f"`{role}_column` needs a long table, and a column with no other role.")
        if index is not None:
            columns[role], findings.detected.columns[index].role = index, role
    return columns


def _by_name(table: Table, layout: Layout, role: Role, findings: Findings) -> int | None:
    index = position_of(role, layout.names or [])
    if index is None or findings.detected.layout or findings.detected.columns[index].role:
        return None
    if role == "revenue" and isinstance(table, BasketTable):
        return None  # It is that of the whole order, and would count again for each item.
    with suppress(FileError, TooLargeError):
        cells = [cell for cell in first_cells(table, layout, [index])[index] if not is_missing(cell)]
        if not cells or (mostly_numbers(cells) if role == "revenue" else any(map(parse_list_id, cells))):
            return index
    return None


class AttributionReader:
    def __init__(self, table: Table, layout: Layout, options: InteractionOptions, findings: Findings) -> None:
        self._findings = findings
        self._numbers = None
        if "revenue" in layout.columns:
            # The decimal mark that the report names is that of the values, which are stored.
            apart = Findings(detected=findings.detected.model_copy())
            self._numbers = NumberReader(
                options.decimal, whole_column(table, layout, "revenue"), apart, "revenue"
            )

    def read(self, rows: TextRows, good: Mask) -> dict[str, pa.Array]:
        """Those of the two that the file has. A list of 0 and a revenue of NaN are unknown."""
        columns = {}
        if "list" in rows.cells:
            texts, places = distinct(pc.ascii_lower(trimmed(rows.cells["list"])))
            columns["list"] = pa.array(map(parse_list_id, texts.to_pylist()), pa.int64()).take(places)
        if "revenue" in rows.cells:
            columns["revenue"] = pa.array(self._read_revenue(rows, good))
        return columns

    def _read_revenue(self, rows: TextRows, good: Mask) -> NDArray[np.float64]:
        cells = rows.cells["revenue"]
        revenue = np.full(len(cells), np.nan)
        if self._numbers is None:
            return revenue
        try:
            revenue = self._numbers.read(cells)
        except FileError as error:
            self._numbers = None
            self._findings.warn("revenue", f"The revenue could not be read. {error.detail}")
            return revenue
        is_odd = ~((revenue >= 0) & (revenue <= MAX_REVENUE)) & ~matches(cells, MISSING)
        if (is_odd & good).any():
            row = int((is_odd & good).argmax())
            self._findings.warn(
                "revenue",
                f"A revenue that is no amount from 0 to {MAX_REVENUE:g} counts as 0, such as "
                f"{excerpt(cells[row].as_py())} on {self._findings.place.lower()} {rows.lines[row]}.",
            )
        return np.where(is_odd, 0.0, revenue)
