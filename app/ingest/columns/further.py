"""A catalogue's description and properties, found among the columns that no other role has taken."""

from collections import Counter
from typing import cast

from ..errors import FileError, excerpt, excerpts
from ..findings import Findings
from ..formats.table import EXPORT_MARK, Layout
from ..options import ALL, ItemOptions, PropertyOptions, PropertyType
from ..report import Role
from .kinds import DESCRIPTIONS, RATINGS
from .named import chosen_column, column_at, position_of

_BOOKKEEPING = {"", "Unnamed: 0", "index", "__index_level_0__", EXPORT_MARK}
# JSON that nests them, as our own items do, has columns such as properties.price.
_NESTED = "properties."
_STATE_ROLES: dict[str, Role] = {"described": "described", "absent": "hidden"}


def description_column(layout: Layout, options: ItemOptions, findings: Findings) -> int | None:
    if options.description_column:
        index = chosen_column("description", options.description_column, layout.names, layout.width, True)
    elif _holds_reviews(layout):
        return None
    else:
        standings = {
            index: standing
            for index, name in enumerate(layout.names or ())
            if index not in layout.columns.values()
            and (standing := DESCRIPTIONS.standing(name, "description")) is not None
        }
        index = min(standings, key=lambda index: standings[index], default=None)
    if index is not None:
        findings.detected.columns[index].role = findings.detected.columns[index].role or "description"
    return index


def property_columns(layout: Layout, options: PropertyOptions, findings: Findings) -> dict[str, int]:
    """Each property's name and its column. Our own export needs no option."""
    wanted = options.properties or ([ALL] if layout.site == "rankfill" and layout.names else [])
    if wanted and not layout.names:
        raise FileError("A property is named by its column, so `properties` needs a file with a header.")
    names = list(map(property_name, layout.names or ()))
    columns = findings.detected.columns
    indices: list[int] = []
    for choice in wanted:
        if choice.lower() == ALL:
            indices += [
                at for at, name in enumerate(names) if not columns[at].role and name not in _BOOKKEEPING
            ]
        elif (index := position_of(choice, names)) is not None:
            indices.append(index)
        elif choice.lower() != "none":
            indices += [_position(part.strip(), names) for part in choice.split(",")]
    indices = list(dict.fromkeys(indices))
    if repeated := [name for name, count in Counter(names[at] for at in indices).items() if count > 1]:
        raise FileError(f"Several columns are named {excerpt(repeated[0])}. Give each its own name.")
    for index in indices:
        columns[index].role = columns[index].role or "property"
    return {names[index]: index for index in indices}


def property_name(column: str) -> str:
    return column.removeprefix(_NESTED) or column


def property_types(layout: Layout, options: PropertyOptions, kept: dict[str, int]) -> dict[str, PropertyType]:
    """The types that the options give to some of the properties."""
    names = list(map(property_name, layout.names or ()))
    types: dict[str, PropertyType] = {}
    for column, _, kind in (choice.rpartition(":") for choice in options.property_type or ()):
        index = column_at(property_name(column), names, layout.width)
        if index is None or names[index] not in kept:
            raise FileError(
                f"`property_type` names {excerpt(column)}, which is not a column that `properties` keeps."
            )
        types[names[index]] = cast(PropertyType, kind)
    return types


def published_column(layout: Layout, options: ItemOptions, findings: Findings) -> int | None:
    if not options.published_column:
        return None
    index = chosen_column("published", options.published_column, layout.names, layout.width, optional=True)
    if index is not None:
        findings.detected.columns[index].role = "hidden"
    return index


def group_column(layout: Layout, options: ItemOptions, findings: Findings) -> int | None:
    """Never a guess, since a wrong one would keep different products out of each other's lists."""
    if options.group_column:
        index = chosen_column("group", options.group_column, layout.names, layout.width, optional=True)
    else:
        index = position_of("group", layout.names or ()) if layout.site == "rankfill" else None
    if index is not None:
        findings.detected.columns[index].role = findings.detected.columns[index].role or "group"
    return index


def state_columns(layout: Layout, findings: Findings) -> dict[str, int]:
    """What our own export says of how each item came to be, or to be hidden."""
    columns = {name: at for at, name in enumerate(layout.names or ()) if name in _STATE_ROLES}
    if layout.site != "rankfill":
        return {}
    for name, index in columns.items():
        findings.detected.columns[index].role = _STATE_ROLES[name]
    return columns


def _holds_reviews(layout: Layout) -> bool:
    """In a file of ratings, sent here by mistake, a summary is that of a review."""
    names = layout.names or ()
    rated = (any(RATINGS.standing(name, role) is not None for name in names) for role in RATINGS.required)
    return len(layout.columns) == 1 and all(rated)


def _position(choice: str, names: list[str]) -> int:
    if (index := position_of(choice, names)) is None:
        raise FileError(
            f"`properties` names {excerpt(choice)}, which is not one column of the file. "
            f"It has {excerpts(names)}."
        )
    return index
