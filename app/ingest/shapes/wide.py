"""A wide table: a row for each user and a column for each item, or the other way round."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...errors import TooLargeError
from ..columnar import distinct, matches
from ..columns.kinds import Kind, plain_name
from ..columns.named import chosen_column, column_at
from ..columns.unnamed import is_number, mostly_numbers
from ..errors import FileError, excerpt, excerpts
from ..findings import Findings
from ..formats.json_frame import FrameTable
from ..formats.table import Layout, Record, Table, TextRows, first_cells, usual_width
from ..limits import MAX_WIDE_COLUMNS
from ..options import NO_COLUMN, InteractionOptions
from ..report import Column, Role
from ..values.dates import look_like_dates
from ..values.ids import TOTAL
from ..values.nulls import MISSING, is_missing
from ..values.scales import worded_rating
from .strays import PLAIN_SCALE, is_summary, unlike_the_rest

_ID_NAMES = {"key", "name", "id", "index", "indexlevel0", "unnamed0", ""}
_PERSON = re.compile("mail|name|respondent|participant|responseid")
# Keeps the warning short.
_MOST_STRAYS = 20


class _Grid:
    """A table's header and first rows, taken for those of a wide one."""

    def __init__(self, table: Table, kind: Kind, header_line: int | None) -> None:
        self._table, self._kind = table, kind
        self.turns_when_wide = isinstance(table, FrameTable) and table.turns_when_wide
        self.header_line = None if table.names else 0
        self.names, self.width = table.names, len(table.names or ()) or usual_width(table.head)
        if not table.names and header_line != 0 and (header := self._header(header_line)):
            self.header_line, self.names = header.line, [cell.strip() for cell in header.cells]
            if len(self.names) == self.width - 1:  # R gives the rows' names no place in the header.
                self.names.insert(0, "")
            self.width = len(self.names)
            # pandas may put the name of the index on a line of its own.
            below = next((record.cells for record in table.head if record.line > header.line), [""])
            if not any(below[1:]) and self._role_named(below[0]):
                self.names[0] = below[0]
        self.layout = Layout(self.names, (self.header_line or 0) + 1, self.width, {})

    def _header(self, line: int | None) -> Record | None:
        if line:
            return next((record for record in self._table.head if record.line == line), None)
        full = (each for each in self._table.head if 2 * sum(map(bool, each.cells)) > self.width - 1)
        return next(full, None)

    def _role_named(self, name: str) -> Role | None:
        roles: tuple[Role, Role] = "user", "item"
        return next((role for role in roles if self._kind.standing(name, role) is not None), None)

    def ids(self) -> tuple[int, Role | None]:
        """The column that says what each row is, and its role if its name tells."""
        names = self.names or [""]
        # Further in, "Player" or "Book" is as likely to be an item. A data frame's index comes last.
        near = list(dict.fromkeys([*range(min(3, len(names))), len(names) - 1]))
        for index in near:
            if role := self._role_named(names[index]):
                return index, role
        plain = {plain_name(names[index]): index for index in reversed(near)}
        if named := [plain[name] for name in ("key", "name", "id", "index") if name in plain]:
            return named[0], None
        # A form's answers start with their time, and then perhaps with who gave them.
        if len(names) > 2 and self._kind.standing(names[0], "timestamp") is not None:
            people = [index for index in (1, 2) if _PERSON.search(plain_name(names[index]))]
            return next(
                (
                    (index, "user")
                    for index in people
                    if all(cells := self.cells_of(index)) and not mostly_numbers(cells)
                ),
                (0, None),
            )
        return 0, None

    def cells_of(self, index: int) -> list[str]:
        return first_cells(self._table, self.layout, [index])[index]

    def others(self, ids: int | None) -> dict[int, list[str]]:
        """The first cells of every other column."""
        return first_cells(self._table, self.layout, [index for index in range(self.width) if index != ids])

    def has_long_names(self, ids: int) -> bool:
        """Whether a column is named as in a table with a row for each rating."""
        names = [name for index, name in enumerate(self.names or ()) if index != ids]
        roles = [*self._kind.required, self._kind.measure]
        found = sum(self._kind.standing(name, role) is not None for name in names for role in roles)
        return found > len(names) // 20


def could_be_wide(table: Table, kind: Kind, options: InteractionOptions) -> bool:
    grid = _Grid(table, kind, options.header_line)
    ids, _ = grid.ids()
    if grid.width < 3 or grid.has_long_names(ids):
        return False
    numeric = sum(_holds_numbers(cells) for cells in grid.others(ids).values())
    return numeric >= 2 and 2 * numeric > grid.width - 1


def has_a_row_for_each(table: Table, kind: Kind, options: InteractionOptions) -> bool:
    """Whether no id comes twice, as in a wide table and unlike in a log."""
    grid = _Grid(table, kind, options.header_line)
    ids = [cell for cell in grid.cells_of(grid.ids()[0]) if not is_missing(cell)]
    return len(set(ids)) == len(ids)


def advice_on_words(table: Table, kind: Kind, options: InteractionOptions) -> str | None:
    grid = _Grid(table, kind, options.header_line)
    ids, _ = grid.ids()
    if grid.width < 3 or grid.has_long_names(ids):
        return None
    return _advice_on_words(kind, list(grid.others(ids).values()))


def is_plainly_wide(table: Table, kind: Kind, options: InteractionOptions) -> bool:
    """Ids, and then nothing but small numbers with gaps among them."""
    grid = _Grid(table, kind, options.header_line)
    ids, role = grid.ids()
    if not grid.names or grid.width < 3 or not (role or plain_name(grid.names[ids]) in _ID_NAMES):
        return False
    if grid.has_long_names(ids):
        return False
    columns = grid.others(ids).values()
    values = {cell for cells in columns for cell in set(cells) if not is_missing(cell)}
    gaps = sum(any(map(is_missing, cells)) for cells in columns)
    return gaps >= 2 and bool(values) and all(map(_is_small_number, values))


class WideTable:
    """Each cell that is not blank, as a row of its own."""

    names: list[str] | None = None

    def __init__(self, table: Table, kind: Kind, options: InteractionOptions, findings: Findings) -> None:
        grid = _Grid(table, kind, options.header_line)
        _check(grid, kind, options)
        self._table, self._measure, self._findings = table, kind.measure, findings
        self.head: list[Record] = []
        names = grid.names or [str(position) for position in range(1, grid.width + 1)]
        ids, role = _row_ids(grid, options)
        self._row_role: Role = role or "user"
        self._column_role: Role = "item" if self._row_role == "user" else "user"

        cells = grid.others(ids)
        beside: dict[Role, int] = {} if ids is None else {self._row_role: ids}
        if (dates := _dates(grid, kind, options, cells)) is not None:
            beside["timestamp"] = dates
        unwanted = {dates, *_columns_to_leave_out(grid, options)}
        rest = [index for index in cells if index not in unwanted]
        scale = getattr(options, "scale", None) or ()
        kept = [index for index in rest if _names_an_id(names[index]) and _holds_numbers(cells[index], scale)]
        if not kept:
            raise FileError(
                _advice_on_words(kind, [cells[index] for index in rest])
                or "No column holds numbers, so the table is not wide. Leave out `layout`."
            )
        if left_out := [names[index] for index in sorted(set(rest) - set(kept)) if any(cells[index])]:
            findings.warn("not items", f"These columns are no {self._column_role}s: {excerpts(left_out)}.")
        column_ids = [names[index] for index in kept]
        if repeated := [name for name, count in Counter(column_ids).items() if count > 1]:
            raise FileError(
                f"Several columns are named {excerpt(repeated[0])}. Give each its own name, "
                "or set `header_line` if that line does not name the columns."
            )

        self._column_ids = pa.array(column_ids, pa.string())
        self._labels = [f"cell {index}" for index in kept]
        self._inner = replace(
            grid.layout, columns=dict([*beside.items(), *zip(self._labels, kept, strict=True)])
        )
        melted = ["user", "item", self._measure, *(["timestamp"] if dates is not None else [])]
        self.layout = replace(grid.layout, columns={label: place for place, label in enumerate(melted)})
        roles = dict.fromkeys(kept, self._measure) | {index: role for role, index in beside.items()}
        findings.detected.layout, findings.detected.header_line = "wide", grid.header_line
        findings.detected.columns = [
            Column(position=index + 1, name=name if grid.names else None, role=roles.get(index))
            for index, name in enumerate(names)
        ]
        if role is None and ids is not None:
            _warn_of_guessed_ids(grid, ids, column_ids[0], findings)
        if self._measure == "rating":
            if ids is not None and dates is None:
                _warn_of_shared_ids(grid.cells_of(ids), self._row_role, findings)
            unrated = getattr(options, "unrated", None) or []
            _warn_of_strays(
                unlike_the_rest({at: cells[at] for at in kept}, unrated), self._column_role, findings
            )

    def rows(self, layout: Layout) -> Iterator[TextRows]:
        # In a matrix of counts, zero is how a gap is written.
        gap = MISSING if self._measure == "rating" else rf"{MISSING}|^\s*0([.,]0*)?\s*$"
        counted = 0
        for batch in self._table.rows(self._inner):
            height = len(batch.lines)
            texts, codes = distinct(pa.concat_arrays([batch.cells.pop(label) for label in self._labels]))
            grid = codes.reshape(len(self._labels), height).T
            filled = ~matches(texts, gap)[grid]
            filled[self._summary_rows(batch)] = False
            rows, columns = np.nonzero(filled)
            numbers = pa.array(np.arange(counted + 1, counted + height + 1)).cast(pa.string())
            counted += height
            cells = {
                label: each.take(rows) for label, each in ({self._row_role: numbers} | batch.cells).items()
            }
            cells[self._column_role] = self._column_ids.take(columns)
            cells[self._measure] = texts.take(grid[rows, columns])
            yield TextRows(batch.lines[rows], cells, batch.done, batch.bad_rows)

    def _summary_rows(self, batch: TextRows) -> list[int]:
        """Rows such as "Average rating" at the foot. A row of totals is refused, as in any table."""
        rows: list[int] = []
        ids = batch.cells.get(self._row_role, ()) if batch.done == 1 else ()
        for row in reversed(range(len(ids))):
            if not is_summary(name := ids[row].as_py().strip()) or TOTAL.fullmatch(name):
                break
            rows.append(row)
            self._findings.warn(
                f"row {name}", f"The row {excerpt(name)} is no {self._row_role}, and was left out."
            )
        return rows


def _warn_of_guessed_ids(grid: _Grid, ids: int, first_column: str, findings: Findings) -> None:
    values = list(filter(None, grid.cells_of(ids)))
    if look_like_dates(values) and not mostly_numbers(values):
        rivals = (
            at
            for at, column in enumerate(findings.detected.columns)
            if column.role is None and _PERSON.search(plain_name(column.name or ""))
        )
        other = next(
            (
                findings.reference(at)
                for at in rivals
                if all(cells := grid.cells_of(at)) and len(set(cells)) == len(cells)
            ),
            NO_COLUMN,
        )
        way = "number the rows" if other == NO_COLUMN else "use another"
        doubt = f"holds dates. To {way} instead, set `layout=wide` and `user_column={other}`"
    elif len(set(values)) < len(values) and mostly_numbers(values):
        doubt = (
            "may be no id. To number the rows instead, set `layout=wide` and `user_column=none`, "
            "and name that column in `leave_out` if it is no item either"
        )
    else:
        # With `layout=wide`, objects within an object are always read with the outer keys as columns.
        turned = "user_column=key" if grid.turns_when_wide else f"item_column={ids + 1}"
        findings.warn(
            "wide",
            f"Each row was taken for a user, and each column, such as {excerpt(first_column)}, for an "
            f"item. If it is the other way round, set `layout=wide` and `{turned}`.",
        )
        return
    findings.warn("wide", f"The column {findings.label(ids)} was taken for the users, but it {doubt}.")


def _warn_of_shared_ids(ids: list[str], role: Role, findings: Findings) -> None:
    if shared := [name for name, count in Counter(filter(None, ids)).items() if count > 1]:
        findings.warn(
            "shared",
            f"Several rows are named {excerpt(shared[0])}, and were merged into one {role}. "
            f"If they differ, rename them, or set `{role}_column` to a column that tells them apart.",
        )


def _warn_of_strays(strays: list[int], role: Role, findings: Findings) -> None:
    if strays := strays[:_MOST_STRAYS]:
        remedy = " and ".join(f"`leave_out={findings.reference(index)}`" for index in strays)
        findings.warn(
            "strays",
            f"These columns were read as {role}s, but are off the scale, never vary or sum up the rest: "
            f"{', '.join(map(findings.label, strays))}. If they are no {role}s, set {remedy}.",
        )


def _columns_to_leave_out(grid: _Grid, options: InteractionOptions) -> Iterator[int]:
    for choice in options.leave_out or ():
        if (index := column_at(choice, grid.names, grid.width)) is None:
            raise FileError(f"`leave_out` names {excerpt(choice)}, which is not one column of the file.")
        yield index


def _advice_on_words(kind: Kind, columns: list[list[str]]) -> str | None:
    """For a grid in which several columns share a few words, as the answers to a survey do."""
    found = [{cell for cell in cells if not is_missing(cell)} for cells in columns]
    counts = Counter(word for words in found if len(words) <= PLAIN_SCALE + 1 for word in words)
    shared = [word for word, count in counts.most_common() if count > 1 and not is_number(word)]
    if kind.measure != "rating" or len(shared) < 2:
        return None
    return (
        f"The cells hold words, and not numbers: {excerpts(shared)}. If there is a column for each item, "
        "set `layout=wide`, and list the words in `scale`, from the lowest to the highest."
    )


def _check(grid: _Grid, kind: Kind, options: InteractionOptions) -> None:
    if not grid.width:
        raise FileError("The file is empty.")
    if grid.width > MAX_WIDE_COLUMNS:
        raise TooLargeError(f"The table has more than the limit of {MAX_WIDE_COLUMNS:,} columns.")
    if options.header_line and not grid.names:
        raise FileError(f"Line {options.header_line} is blank or too far down to be the `header_line`.")
    for name in ("user", f"{kind.measure}_column", "title_column", "type_column"):
        if getattr(options, name, None) not in (None, NO_COLUMN):
            raise FileError(f"A wide table has no use for `{name}`, so leave it out.")
    if options.user_column and options.item_column:
        raise FileError("A wide table has one column of ids. Set `user_column` or `item_column`, not both.")


def _row_ids(grid: _Grid, options: InteractionOptions) -> tuple[int | None, Role | None]:
    """With no column of ids, the rows are numbered."""
    choices: dict[Role, str | None] = {"user": options.user_column, "item": options.item_column}
    for role, choice in choices.items():
        if choice:
            return chosen_column(role, choice, grid.names, grid.width, optional=True), role
    return grid.ids()


def _dates(grid: _Grid, kind: Kind, options: InteractionOptions, cells: dict[int, list[str]]) -> int | None:
    if options.timestamp_column:
        return chosen_column("timestamp", options.timestamp_column, grid.names, grid.width, optional=True)
    named = (
        index for index in cells if grid.names and kind.standing(grid.names[index], "timestamp") is not None
    )
    return next((index for index in named if look_like_dates(list(filter(None, cells[index])))), None)


def _names_an_id(name: str) -> bool:
    bookkeeping = name in ("", "index", "Unnamed: 0", "__index_level_0__")
    return not (bookkeeping or TOTAL.fullmatch(name) or is_summary(name))


def _holds_numbers(cells: list[str], scale: Sequence[str] = ()) -> bool:
    values = [
        "1" if worded_rating(cell, scale) is not None else cell for cell in set(cells) if not is_missing(cell)
    ]
    return not values or (
        mostly_numbers(values) and not all(len(cell) > 8 and cell.isdigit() for cell in values)
    )


def _is_small_number(cell: str) -> bool:
    try:
        return is_number(cell) and abs(float(cell.replace(",", "."))) <= PLAIN_SCALE
    except ValueError:
        return False
