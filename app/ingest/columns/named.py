"""The columns of a file with a header, from their names."""

from collections.abc import Sequence

from ..errors import FileError, listed, shown
from ..findings import Findings
from ..report import Role
from .kinds import ITEMS, Kind, plain_name
from .sites import SiteExport

_INDEX_NAMES = {"", "unnamed0", "index", "id", "row", "rowid", "no", "nr"}


def position_of(choice: str, names: Sequence[str]) -> int | None:
    """The column that an option names: exactly, or else in any case and spelling."""
    found = [index for index, name in enumerate(names) if name == choice] or [
        index for index, name in enumerate(names) if plain_name(name) == plain_name(choice) != ""
    ]
    return found[0] if len(found) == 1 else None


def named_columns(
    names: list[str],
    kind: Kind,
    wanted: list[Role],
    given: dict[Role, int],
    site: SiteExport | None,
    findings: Findings,
) -> dict[Role, int]:
    columns = dict(given)
    for role in wanted:
        index = position_of(site.columns.get(role, ""), names) if site and role in site.columns else None
        if role not in columns and index is not None and index not in columns.values():
            columns[role] = index
    for role in wanted:
        if role not in columns and (index := _best(names, kind, role, columns)) is not None:
            columns[role] = index

    missing = [role for role in kind.required if role in wanted and role not in columns]
    left = [
        i
        for i, name in enumerate(names)
        if i not in columns.values() and plain_name(name) not in _INDEX_NAMES
    ]
    # The one column that is left can only be the items. For users and ratings, it may be that there is none.
    if missing == ["item"] and len(left) == 1 and columns:
        columns["item"] = left[0]
        findings.warn(
            "item", f"The column {shown(names[left[0]])} was taken for the items. If not, set `item_column`."
        )
    elif missing:
        one_person = ", or `user` if the ratings are all by one person" if "user" in missing else ""
        raise FileError(
            f"No column is named like {' or '.join(f'the {role}s' for role in missing)}: the file has "
            f"{listed(names)}. Set {' and '.join(f'`{role}_column`' for role in missing)}{one_person}."
        )
    if kind is ITEMS and len(columns) == 1 and len(names) > 1 and not given:
        raise FileError(
            f"No column is named like titles or tags: the file has {listed(names)}. "
            "Set `title_column` or `tags_column`, or `item_column` to create the items with neither."
        )
    return columns


def _best(names: list[str], kind: Kind, role: Role, taken: dict[Role, int]) -> int | None:
    standings = {
        index: standing
        for index, name in enumerate(names)
        if index not in taken.values() and (standing := kind.standing(name, role)) is not None
    }
    best = [index for index, standing in standings.items() if standing == min(standings.values())]
    if len(best) > 1:
        choices = " and ".join(f"{shown(names[index])} (column {index + 1})" for index in best[:4])
        raise FileError(f"The {role} could be in {choices}. Set `{role}_column` to a name or a position.")
    return best[0] if best else None
