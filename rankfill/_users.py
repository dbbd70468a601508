"""Users' properties, with the caller's own ids."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankfill._columns import Column, check_lengths
from rankfill._core.data.ids import Ids
from rankfill._core.data.user_properties import UserProperties
from rankfill._frames import by_role
from rankfill._items import BOOKKEEPING, properties_in

_PARTS = ("users", "names", "values", "numbers")


@dataclass(frozen=True)
class DescribedUsers:
    """They need no rating or event, so they have a numbering of their own."""

    ids: Ids
    properties: UserProperties

    @classmethod
    def of(cls, frame: Any) -> DescribedUsers | None:
        """Of a repeated id the last row counts."""
        found, others = by_role(frame, "users")
        given = Column.of(found["user"], "user id")
        columns = {
            name: Column.of(cells, f"{name!r} value")
            for name, cells in others.items()
            if name not in BOOKKEEPING
        }
        check_lengths(given, *columns.values())
        ids, indices = Ids.encode(given.ids(), "user")
        rows = dict(zip(indices.tolist(), properties_in(columns, len(indices)), strict=True))
        properties = UserProperties.of(sorted(rows.items()))
        return None if properties is None else cls(ids, properties)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> DescribedUsers | None:
        if "ids.described_users" not in arrays:
            return None
        parts = [arrays[f"user_properties.{part}"] for part in _PARTS]
        return cls(Ids(arrays["ids.described_users"], "user"), UserProperties(*parts))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        parts = {f"user_properties.{part}": getattr(self.properties, part) for part in _PARTS}
        return parts | {"ids.described_users": self.ids.values}

    def of_user(self, user: NDArray[Any]) -> UserProperties | None:
        """`user` holds one id."""
        index = int(self.ids.find(user)[0])
        return None if index < 0 else self.properties.of_user(index)

    def renumbered(self, users: Ids) -> UserProperties | None:
        """The properties of those users, by their indices."""
        known = replace(
            self.properties, users=users.find(self.ids.values).astype(np.int32)[self.properties.users]
        )
        rows = np.argsort(known.users, kind="stable")[np.count_nonzero(known.users < 0) :]
        return UserProperties(*(getattr(known, part)[rows] for part in _PARTS)) if len(rows) else None


def unsaved_properties(properties: Mapping[str, Any]) -> UserProperties | None:
    if not isinstance(properties, Mapping):
        raise TypeError(f"`properties` is a dict, not this {type(properties).__name__}.")
    return UserProperties.of(
        enumerate(properties_in({"properties": Column.of([properties], "property set")}, 1))
    )
