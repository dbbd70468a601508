"""The columns of a file with a header, from their names."""

from collections.abc import Callable, Sequence

from ..errors import ColumnsError, FileError, excerpt, excerpts
from ..findings import Findings
from ..options import NO_COLUMN
from ..report import Role
from ..values.dates import look_like_dates
from .kinds import ITEMS, Kind, plain_name
from .other_kinds import ADVICE, ARE_EVENTS, as_a_log, is_like_a_catalogue
from .sites import SiteExport
from .unnamed import mostly_numbers

_INDEX_NAMES = {"", "unnamed0", "index", "id", "row", "rowid", "no", "nr", "key"}

Sample = Callable[[list[int]], dict[int, list[str]]]
"""Gives the first cells of some columns, without the blank ones."""


def position_of(choice: str, names: Sequence[str]) -> int | None:
    """The column that an option names: exactly, or else in any case and spelling."""
    found = [index for index, name in enumerate(names) if name == choice] or [
        index for index, name in enumerate(names) if plain_name(name) == plain_name(choice) != ""
    ]
    return found[0] if len(found) == 1 else None


def column_at(choice: str, names: list[str] | None, width: int) -> int | None:
    """The column that an option gives by name, or else by position."""
    is_position = choice.isascii() and choice.isdecimal() and len(choice) < 7 and 1 <= int(choice) <= width
    if is_position and choice not in (names or ()):
        return int(choice) - 1
    return position_of(choice, names or [])


def chosen_column(role: str, choice: str, names: list[str] | None, width: int, optional: bool) -> int | None:
    """The column that an option gives by name or by position, or None if it says that there is none."""
    index = column_at(choice, names, width)
    if index is None and not (optional and choice.lower() == NO_COLUMN):
        has = f"has {excerpts(names)}" if names else f"has no header and {width} columns"
        raise FileError(
            f"`{role}_column` is {excerpt(choice)}, which is not one column of the file. It {has}."
        )
    return index


def named_columns(
    names: list[str],
    kind: Kind,
    wanted: list[Role],
    given: dict[Role, int],
    site: SiteExport | None,
    sample: Sample,
    findings: Findings,
) -> dict[Role, int]:
    columns = dict(given)
    for role in wanted:
        index = position_of(site.columns.get(role, ""), names) if site and role in site.columns else None
        if role not in columns and index is not None and index not in columns.values():
            columns[role] = index
    for role in wanted:
        if role not in columns and (index := _best(names, kind, role, columns, sample)) is not None:
            columns[role] = index

    missing = [role for role in kind.required if role in wanted and role not in columns]
    spare = [index for index in range(len(names)) if index not in columns.values()]
    left = [index for index in spare if plain_name(names[index]) not in _INDEX_NAMES]
    # The one column that is left can only be the items. For users and ratings, it may be that there is none.
    if missing == ["item"] and len(left) == 1 and columns and names[-1] != "key":
        columns["item"] = left[0]
        findings.warn(
            "item",
            f"The column {excerpt(names[left[0]])} was taken for the items. If not, set `item_column`.",
        )
    elif missing:
        remedies = f"{_remedies(missing, spare, sample)} {_other_kind(names, kind, missing, spare)}".strip()
        raise ColumnsError(
            f"No column is named like {' or '.join(f'the {role}s' for role in missing)}: the file has "
            f"{excerpts(names)}. {remedies}"
        )
    if kind is ITEMS and (doubt := as_a_log(names, lambda: sample([columns["item"]])[columns["item"]])):
        findings.warn("kind", doubt)
    return columns


def _remedies(missing: list[Role], spare: list[int], sample: Sample) -> str:
    """Only what could work: an option that names a column needs a column that fits."""

    def options(roles: Sequence[Role]) -> str:
        return " and ".join(f"`{role}_column`" for role in roles)

    could_rate = "rating" not in missing or any(
        not cells or (mostly_numbers(cells) and not look_like_dates(cells))
        for cells in sample(spare).values()
    )
    others = [role for role in missing if role != "user"]
    ways = [options(missing)] if could_rate and len(spare) >= len(missing) else []
    if "user" in missing and could_rate and len(spare) >= len(others):
        also = f" and {options(others)}" if others and not ways else ""
        ways.append(f"`user`{also} if the rows are all one person's")
    return f"Set {', or '.join(ways)}." if ways else "Add what is missing to the file."


def _other_kind(names: list[str], kind: Kind, missing: list[Role], spare: list[int]) -> str:
    if kind is ITEMS:
        return as_a_log(names, list) or ""
    if "user" in missing and is_like_a_catalogue(names):
        return ADVICE["items"]
    return ARE_EVENTS if "rating" in missing and len(spare) >= len(missing) - 1 else ""


def _best(names: list[str], kind: Kind, role: Role, taken: dict[Role, int], sample: Sample) -> int | None:
    standings = {
        index: standing
        for index, name in enumerate(names)
        if index not in taken.values() and (standing := kind.standing(name, role)) is not None
    }
    if role == "timestamp" and len(standings) > 1:
        usable = [
            index
            for index, cells in sample(list(standings)).items()
            if look_like_dates(cells)
            or (mostly_numbers(cells) and standings[index] == min(standings.values()))
        ]
        standings = {index: standings[index] for index in usable} or standings
    # Beside a price, a weight is the product's, and an amount is money.
    if role == "value" and any("price" in plain_name(name) for name in names):
        standings = {
            at: each for at, each in standings.items() if plain_name(names[at]) not in ("weight", "amount")
        }
    best = [index for index, standing in standings.items() if standing == min(standings.values())]
    if len(best) > 1:
        choices = " and ".join(f"{excerpt(names[index])} (column {index + 1})" for index in best[:4])
        raise FileError(f"The {role} could be in {choices}. Set `{role}_column` to a name or a position.")
    return best[0] if best else None
