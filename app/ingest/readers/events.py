"""A table of text as checked events."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rankfill._core.codes import DISMISS

from ...ids import DEFAULT_EVENT_TYPE, check_event_type
from ...limits import MAX_EVENT_TYPES, MAX_EVENT_VALUE
from ..columnar import empty, flags, matches, read_distinct, trimmed
from ..columns.kinds import RATINGS, plain_name
from ..errors import FileError, excerpt, excerpts
from ..findings import Findings, Mask, Verdicts
from ..formats.table import Layout, Table, TextRows, whole_column
from ..options import EventOptions
from ..values.exported import unescape
from ..values.nulls import MISSING, PLACEHOLDERS, without_dump_nulls
from ..values.numbers import NumberReader
from .interactions import Interactions

_VISITOR = re.compile(
    ".*(visitor|session|anon(ymous)?|cookie|client|pseudo|guest|user|customer|distinct|device|browser)"
    "(id|uu?id|guid|key|token|hash)|visitor|session|cookie|fingerprint|email|cid|sid"
)
# The types that are no sign of interest, with other people's words for them and what they mean.
_OTHER_WORDS = {
    DISMISS: (
        re.compile(
            "(dislike|dismiss|downvote|thumbs?down|notinterested|hide|hate|block|reject|skipp?|unlike|swipeleft)(s|e?d)?"
        ),
        "unwanted",
    ),
    "impression": (
        re.compile("(item|product|ad)?(impression|exposure)s?|shown|displayed|viewitemlist|viewpromotion"),
        "only shown",
    ),
}


class EventReader:
    """Rows that are no events, such as a guest's order, a search or a return, are left out and counted."""

    def __init__(self, table: Table, layout: Layout, options: EventOptions, findings: Findings) -> None:
        self._table, self._layout, self._options, self._findings = table, layout, options, findings
        self._interactions = Interactions(table, layout, options, findings)
        if "value" in layout.columns:
            self._numbers = NumberReader(
                options.decimal, whole_column(table, layout, "value"), findings, "value"
            )
        self._types: set[str] = set()
        self._lacked: dict[str, None] = {}
        self._numbered: dict[str, bool] = {}
        _check_columns(layout, options, findings)

    def batches(self) -> Iterator[tuple[pa.RecordBatch, float]]:
        """The valid rows (user, item, type, value, timestamp, perhaps title), and the share read."""
        for rows in self._table.rows(self._interactions.layout):
            verdicts = Verdicts(rows.lines)
            for role in ("user", "item"):
                if role in rows.cells:
                    self._leave_out(self._lacks(role, rows.cells[role]), f"no {role}", verdicts)
            types = self._read_types(rows, verdicts)
            own = {"type": types, "value": pa.array(self._read_values(rows, types, verdicts))}
            batch = self._interactions.complete(rows, own, verdicts)
            self._count_types(batch["type"])
            yield batch, rows.done
        self._warn_of_rows_left_out()
        self._warn_of_types()

    def _warn_of_rows_left_out(self) -> None:
        for lack in self._lacked:
            if group := self._findings.problems.get(f"The row has {lack}"):
                first = f"{self._findings.place.lower()} {group.rows[0].line}"
                self._findings.warn(
                    lack, f"Rows with {lack} were left out: {group.count:,}, the first on {first}."
                )
        if "The row has no user" in self._findings.problems and not self._options.user_column:
            columns = self._findings.detected.columns
            filled = {
                at: columns[at].name or "" for at, cells in self._findings.ignored_cells.items() if cells
            }
            if visitors := [at for at, name in filled.items() if _VISITOR.fullmatch(plain_name(name))]:
                fullest = max(visitors, key=lambda at: len(self._findings.ignored_cells[at]))
                self._findings.suggest(fullest, "user", "was ignored, and may name those with no user.")

    def _warn_of_types(self) -> None:
        for meant, (pattern, meaning) in _OTHER_WORDS.items():
            if names := sorted(name for name in self._types - {meant} if pattern.fullmatch(plain_name(name))):
                self._findings.warn(
                    meant,
                    f"Events of the type {excerpts(names)} count as interest, as any type does. "
                    f"If they mean that the item was {meaning}, give them the type {meant!r}.",
                )

    def _leave_out(self, rows: Mask, lack: str, verdicts: Verdicts) -> None:
        self._lacked[lack] = None
        verdicts.leave_out(rows, f"The row has {lack}", f"it has {lack}", listed=self._findings.skip_bad_rows)

    def _lacks(self, role: str, cells: pa.Array) -> Mask:
        """NA may be somebody's name, but not in a column of numbers."""
        if (
            flags(pc.ascii_is_decimal(cells)).all()
            or self._options.verbatim
            or self._layout.site == "rankfill"
        ):
            return empty(cells)
        if (unset := flags(pc.is_in(cells, pa.array(PLACEHOLDERS)))).any():
            cells = pc.if_else(unset, "", cells)
        if self._interactions.exact:
            return empty(cells)
        blank, missing = empty(without_dump_nulls(trimmed(cells))), matches(cells, MISSING)
        if (missing & ~blank).any() and role not in self._numbered:
            column = whole_column(self._table, self._layout, role)()
            self._numbered[role] = all(
                matches(ids, rf"^\s*[0-9.e+]+\s*$|{MISSING}").all() for _, ids in column
            )
        return missing if self._numbered.get(role) else blank

    def _read_types(self, rows: TextRows, verdicts: Verdicts) -> pa.Array:
        if "type" not in rows.cells:
            return pa.repeat(self._options.type or DEFAULT_EVENT_TYPE, len(rows.lines))
        cells = self._tidy_types(rows.cells["type"])
        if (blank := empty(cells) & verdicts.good).any():
            self._findings.warn(
                "no type",
                f"Rows with no type, such as {self._findings.place.lower()} {rows.lines[blank.argmax()]}, "
                f"were read as {excerpt(DEFAULT_EVENT_TYPE)}.",
            )
        names, places = read_distinct(
            cells,
            lambda cell: check_event_type(cell or DEFAULT_EVENT_TYPE),
            "The type is not valid",
            verdicts,
        )
        return pa.array(names, pa.string()).take(places)

    def _tidy_types(self, cells: pa.Array) -> pa.Array:
        if self._layout.site == "rankfill":
            return unescape(cells)
        return cells if self._interactions.exact else without_dump_nulls(trimmed(cells))

    def _count_types(self, types: pa.Array) -> None:
        self._types.update(pc.unique(types).to_pylist())
        if len(self._types - {DISMISS}) > MAX_EVENT_TYPES:
            raise FileError(
                f"The file has more than the limit of {MAX_EVENT_TYPES} types of event. Nothing was stored. "
                "If that column holds something else, set `type_column` to another, or to none."
            )

    def _read_values(self, rows: TextRows, types: pa.Array, verdicts: Verdicts) -> NDArray[np.float64]:
        if (cells := rows.cells.get("value")) is None:
            return np.ones(len(rows.lines))
        values = self._numbers.read(cells)
        if (unread := np.isnan(values)).any():
            values[unread & matches(cells, MISSING)] = 1
        if (zero := values == 0).any():
            values[zero & ~flags(pc.is_in(types, self._types_with_amounts))] = 1
        self._leave_out(values <= 0, "a value of zero or less (such as a return)", verdicts)
        verdicts.refuse(
            ~(values <= MAX_EVENT_VALUE),
            "The value is not valid",
            lambda row: (
                f"the value {excerpt(cells[row].as_py())} is not a number up to {MAX_EVENT_VALUE:g} "
                "(set `value_column=none` to count each row once)"
            ),
        )
        return values

    @cached_property
    def _types_with_amounts(self) -> pa.Array:
        """A log of views and purchases may give every view a quantity of 0, and each still happened."""
        columns = {role: index for role, index in self._layout.columns.items() if role in ("type", "value")}
        names: set[str] = set()
        for rows in self._table.rows(replace(self._layout, columns=columns)):
            counted = self._numbers.read(rows.cells["value"]) > 0
            if "type" in rows.cells:
                types = pc.unique(self._tidy_types(rows.cells["type"]).filter(counted))
                names.update(name or DEFAULT_EVENT_TYPE for name in types.to_pylist())
            elif counted.any():
                return pa.array([self._options.type or DEFAULT_EVENT_TYPE])
        return pa.array(list(names), pa.string())


def _check_columns(layout: Layout, options: EventOptions, findings: Findings) -> None:
    if options.type and options.type_column and "type" in layout.columns:
        raise FileError("Set `type` or `type_column`, not both.")
    if options.type and "type" in layout.columns:
        column = findings.detected.columns[layout.columns["type"]]
        label = excerpt(column.name) if column.name else column.position
        raise FileError(
            f"The file has its types in the column {label}, "
            "so leave out `type`, or set `type_column=none` to ignore it."
        )
    for column in findings.detected.columns:
        if column.name and not column.role and RATINGS.standing(column.name, "rating") in range(4):
            findings.warn(
                "ratings",
                f"The column {excerpt(column.name)} was ignored, so a low rating counts as interest. "
                "To store ratings, send the file to /v1/ratings/import.",
            )
