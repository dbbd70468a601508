"""A DataFrame's columns, found by the names that an import knows."""

from collections.abc import Mapping
from typing import Any, Literal, Protocol

Subject = Literal["ratings", "events", "items", "users"]

_IF_A_TABLE = (
    " If it has a row for each user and a column for each item, use rankfill.Ratings.from_table(table),"
    " or rankfill.complete(table) to fill its holes."
)


class Frame(Protocol):
    """A pandas or Polars DataFrame, an Arrow table or a dict of columns."""

    def __getitem__(self, name: Any, /) -> Any: ...


def is_frame(given: object) -> bool:
    return isinstance(given, Mapping) or hasattr(type(given), "columns")


def columns_of(frame: Any) -> dict[str, Any]:
    if hasattr(type(frame), "collect"):
        raise TypeError("This DataFrame is lazy. Collect it first.")
    if hasattr(frame, "items"):
        named = list(frame.items())
    else:
        named = [(name, frame[name]) for name in getattr(frame, "column_names", None) or frame.columns]
    columns = {str(name): column for name, column in named}
    if len(columns) < len(named):
        names = [str(name) for name, _ in named]
        raise ValueError(f"Several columns are named {max(names, key=names.count)!r}.")
    # After a groupby or set_index, pandas keeps the ids in the index.
    for name in getattr(getattr(frame, "index", None), "names", ()):
        if name is not None:
            columns.setdefault(str(name), frame.index.get_level_values(name))
    return columns


def by_role(frame: Any, subject: Subject, *, has_users: bool = True) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns that have a role, such as `user` for one named userId, and the others by name."""
    from rankfill._app.ingest.columns import kinds

    maker = f"rankfill.{subject.title()}"
    if not is_frame(frame) and subject == "users":
        raise TypeError(f"`users` is a DataFrame or a dict of columns, not this {type(frame).__name__}.")
    if not is_frame(frame):
        advice = {"Events": " Pass it as events=.", "Items": " Pass it as items=."}.get(
            type(frame).__name__, ""
        )
        if subject == "ratings" and (getattr(frame, "ndim", 0) == 2 or isinstance(frame, list)):
            advice = f" If it has a row for each rating, pass its columns to {maker}.{_IF_A_TABLE}"
        raise TypeError(f"`{subject}` is a {maker} or a DataFrame, not this {type(frame).__name__}.{advice}")
    kind = {"ratings": kinds.RATINGS, "events": kinds.EVENTS, "items": kinds.ITEMS, "users": kinds.USERS}[
        subject
    ]
    others, found = columns_of(frame), {}
    listed = ", ".join(map(repr, others))
    for source in (kind, kinds.DESCRIPTIONS) if subject == "items" else (kind,):
        for role in source.names:
            standings = {name: at for name in others if (at := source.standing(name, role)) is not None}
            if standings:
                found[str(role)] = others.pop(min(standings, key=standings.__getitem__))
    if missing := [role for role in kind.required if role not in found and (has_users or role != "user")]:
        advice = " If the rows are views or purchases, pass them as events=." * (missing == ["rating"])
        advice += _IF_A_TABLE * (subject == "ratings" and has_users)
        other_way = f", or pass the columns to {maker}" * (has_users and subject != "users")
        raise ValueError(
            f"No column of `{subject}` is named like the {missing[0]}s: it has {listed}. "
            f"Rename one to {missing[0]!r}{other_way}.{advice}"
        )
    return found, others
