"""Where a table starts, and what its columns are: from the options first, then its header, then its order."""

import re

from ...errors import TooLargeError
from ..errors import ColumnsError, FileError, excerpt, excerpts
from ..findings import Findings
from ..formats.table import Layout, Record, Table, first_cells, usual_width
from ..limits import MAX_COLUMNS
from ..options import NO_COLUMN, FileOptions, Site
from ..report import Column, Role
from ..values.nulls import is_missing
from . import unnamed
from .kinds import EVENTS, ITEMS, RATINGS, USERS, Kind
from .named import chosen_column, named_columns, position_of
from .other_kinds import ARE_EVENTS
from .sites import SITES, recognise

# Rows. A report may have titles and notes above its header.
_HEADER_WITHIN = 50


def fitness(head: list[Record], kind: Kind, options: FileOptions) -> float:
    """Ranks ways to split a file: by the roles that a header names, or failing that by the rows' shape."""
    header, width = _find_header(head, kind, options), usual_width(head)
    if header and (width > 1 or len(header.cells) == 1 or usual_width(head[head.index(header) + 1 :]) != 1):
        return 1 + _roles_named(header.cells, kind, options)
    rows = [record.cells for record in head if len(record.cells) == width]
    if kind is ITEMS:
        # An id is short and has no other delimiter in it, and titles have spaces.
        ids = sum(
            not any(mark in cells[0].strip() for mark in (" ", "\t", ",", ";", "|", "::")) for cells in rows
        )
        return round(ids / len(head), 1) if width >= 2 else 0
    first = 1 if getattr(options, "user", None) else 2
    return round(sum(any(map(unnamed.is_number, cells[first:])) for cells in rows) / max(len(head), 1), 1)


def find_layout(
    table: Table, kind: Kind, options: FileOptions, findings: Findings, supplied: Role | None = None
) -> Layout:
    """`supplied` is a role that the rows get from elsewhere than a column."""
    if not table.names and not table.head:
        raise FileError("The file is empty.")
    header = Record(0, table.names) if table.names else _header_row(table.head, kind, options)
    if header:
        records = [record for record in table.head if record.line > header.line]
        names = _names(header, records, findings)
        width, first_line = len(names), header.line + 1
    else:
        records = _without_titles(table.head, findings)
        names, width, first_line = None, usual_width(records), records[0].line
    if kind is USERS and not names:
        raise FileError(
            "A file of users needs a header that names the column of their ids, such as `user`, and each "
            "property. If it has one, set `user_column`."
        )
    if width > MAX_COLUMNS:
        wide = "" if kind in (ITEMS, USERS) else " If it has one for each item, set `layout=wide`."
        raise TooLargeError(f"The table has more than the limit of {MAX_COLUMNS:,} columns.{wide}")

    def sample(indices: list[int]) -> dict[int, list[str]]:
        tops = first_cells(table, Layout(names, first_line, width, {}), indices)
        return {index: [cell for cell in cells if not is_missing(cell)] for index, cells in tops.items()}

    site = None if options.source == "none" else options.source or recognise(names or [])
    wanted, given = _choices(kind, options, names, width)
    wanted = [role for role in wanted if role != supplied]
    if names:
        if kind is not ITEMS and supplied != "user" and _choice(options, "user") != NO_COLUMN:
            _check_whose(names, site, wanted, given)
        columns = named_columns(names, kind, wanted, given, SITES[site] if site else None, sample, findings)
    else:
        guess = unnamed.event_columns if kind is EVENTS else unnamed.rating_columns
        guess = unnamed.item_columns if kind is ITEMS else guess
        columns = guess(records, width, wanted, given)
    if not names and columns.keys() != given.keys():
        order = ", ".join(
            f"{index + 1} as {role}" for role, index in sorted(columns.items(), key=lambda each: each[1])
        )
        rest = (
            ", and the others ignored"
            if len(columns) < width and not unnamed.has_genre_flags(records, width)
            else ""
        )
        findings.warn("header", f"The file has no header, so columns were read by position: {order}{rest}.")

    roles = {index: role for role, index in reversed(columns.items())}
    findings.detected.source = site
    findings.detected.header_line = None if table.names else header.line if header else 0
    findings.detected.columns = [
        Column(position=index + 1, name=names[index] if names else None, role=roles.get(index))
        for index in range(width)
    ]
    return Layout(names, first_line, width, dict(columns.items()), site)


def _choice(options: FileOptions, role: Role) -> str | None:
    return getattr(options, f"{role}_column", None)


def _roles_named(cells: list[str], kind: Kind, options: FileOptions) -> int:
    def is_named(role: Role) -> bool:
        choice = _choice(options, role)
        if choice and choice.lower() != NO_COLUMN and not choice.isdecimal():
            return position_of(choice, words) is not None
        return any(kind.standing(word, role) is not None for word in words)

    words = [cell.strip() for cell in cells[: MAX_COLUMNS + 1] if not cell.isdecimal()]
    return min(sum(map(is_named, kind.names)), len(words))


def _find_header(head: list[Record], kind: Kind, options: FileOptions) -> Record | None:
    """The first row that names most roles. Titles above it may name one or two: "Ratings, by user"."""
    if options.header_line is not None:
        return next((record for record in head if record.line == options.header_line), None)
    width = usual_width(head)
    best, most = None, 0
    for number, record in enumerate(head[:_HEADER_WITHIN]):
        named = _roles_named(record.cells, kind, options)
        filled = sum(bool(cell.strip()) for cell in record.cells)
        numbers = sum(map(unnamed.is_number, record.cells))
        # "user,item,5" is a rating, and "7,Name" a title, however their ids are spelled.
        all_words = filled >= min(width, 2) and not re.search("[0-9]", "".join(record.cells))
        is_header = named >= 3 or (named == 2 and not numbers) or (named == 1 and all_words)
        if is_header and named > most and (named >= 2 or number == 0 or len(record.cells) >= width):
            best, most = record, named
        # Once the data has begun, only a row that is plainly a header can still be one.
        if numbers and filled >= width > 1 and number >= 5:
            break
    if best and most < 2 and any(_is_data(record, width) for record in head if record.line < best.line):
        return None
    return best


def _is_data(record: Record, width: int) -> bool:
    return sum(bool(cell.strip()) for cell in record.cells) >= min(width, 2) and len(record.cells) == width


def _header_row(head: list[Record], kind: Kind, options: FileOptions) -> Record | None:
    header = _find_header(head, kind, options)
    if options.header_line and not header:
        raise FileError(f"Line {options.header_line} is blank or too far down to be the `header_line`.")
    if header and options.header_line is None:
        _check_no_data_above(header, head)
    if header or options.header_line == 0:
        return header
    if getattr(options, "properties", None) and _roles_named(head[0].cells, kind, options):
        return head[0]
    # Words above a column of numbers are a header too, if in names that are not known.
    first, *rest = [record for record in head if _is_data(record, usual_width(head))] or head
    numeric = [
        index
        for index in range(min(len(first.cells), MAX_COLUMNS))
        if unnamed.mostly_numbers(unnamed.column_of(rest, index))
    ]
    if numeric and not any(map(unnamed.is_number, first.cells)):
        if not any(_choice(options, role) for role in kind.required):
            columns = ", ".join(f"`{role}_column`" for role in kind.required)
            enough = len(first.cells) >= len(kind.required) - bool(getattr(options, "user", None))
            raise ColumnsError(
                f"Line {first.line} looks like a header, but its names are not known: "
                f"{excerpts(first.cells)}. "
                + (
                    f"Set {columns}, or `header_line=0` if it is a row like the others."
                    if enough
                    else f"That is too few columns. {ARE_EVENTS * (len(first.cells) > 1)}".strip()
                )
            )
        return first
    return None


def _check_no_data_above(header: Record, head: list[Record]) -> None:
    """Sorting a file can move its header down, and the rows above it must not pass for titles."""
    named = [index for index, cell in enumerate(header.cells) if cell.strip()]
    for record in head[: head.index(header)]:
        filled = [index for index, cell in enumerate(record.cells) if cell.strip()]
        if len(named) > 2 and set(named) <= set(filled) and any(map(unnamed.is_number, record.cells)):
            raise FileError(
                f"Line {record.line} looks like data, but the header is below it, on line {header.line}. "
                f"Move the header to the top, or set `header_line={header.line}` to ignore what is above."
            )


def _names(header: Record, records: list[Record], findings: Findings) -> list[str]:
    names = [cell.strip("\ufeff").strip() for cell in header.cells]
    # R numbers the rows, and gives that column no place in the header. After a comma, a field
    # too many is as likely to be half of a decimal.
    numbered = all(
        len(record.cells) == len(names) + 1 and record.cells[0] == str(number) and record.cells[-1]
        for number, record in enumerate(records, start=1)
    )
    return ["", *names] if records and numbered and findings.detected.delimiter in (" ", "\t", ";") else names


def _without_titles(head: list[Record], findings: Findings) -> list[Record]:
    width = usual_width(head)
    for number, record in enumerate(head):
        filled = [cell.strip() for cell in record.cells if cell.strip()]
        is_comment = filled[0].startswith(("#", "%")) and not any(map(unnamed.is_number, filled[2:width]))
        if width == 1 or not (len(filled) == 1 or (is_comment and len(record.cells) != width)):
            if number:
                findings.warn(
                    "titles", f"The lines above line {record.line} were taken for a title and left out."
                )
            return head[number:]
    return head


def _choices(
    kind: Kind, options: FileOptions, names: list[str] | None, width: int
) -> tuple[list[Role], dict[Role, int]]:
    """The roles to look for, and the columns that the options give for some of them."""
    wanted = [role for role in kind.names if role != "user" or not getattr(options, "user", None)]
    given: dict[Role, int] = {}
    for role in kind.names:
        if (choice := _choice(options, role)) is None:
            continue
        if role not in wanted:
            if choice == NO_COLUMN:
                continue
            raise FileError("Set `user` or `user_column`, not both.")
        index = chosen_column(role, choice, names, width, optional=role not in kind.required)
        if index is None:
            wanted.remove(role)
        else:
            given[role] = index
    distinct = [index for role, index in given.items() if role != "title"]
    if len(set(distinct)) < len(distinct):
        raise FileError("Two of the column options name the same column.")
    return wanted, given


def _check_whose(names: list[str], site: Site | None, wanted: list[Role], given: dict[Role, int]) -> None:
    users = [name for name in names if RATINGS.standing(name, "user") is not None]
    if "user" not in wanted and users:
        raise FileError(
            f"The file names its users in the column {excerpt(users[0])}, so leave out `user`, "
            "or set `user_column=none` to ignore it."
        )
    if site and SITES[site].one_person and "user" in wanted and "user" not in given and not users:
        raise FileError(f"This is one person's export from {SITES[site].label}. Set `user` to say whose.")
    if site == "letterboxd" and position_of("Watched Date", names) is not None and "item" not in given:
        raise FileError(
            "This is a Letterboxd diary, whose links lead to entries and not to films. "
            "Import ratings.csv from the same export, or set `item_column`."
        )
