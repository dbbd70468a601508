"""The words by which a catalogue says that an item is shown or hidden."""

from collections.abc import Mapping

from ...errors import InvalidInputError
from ..errors import excerpt

_YES = ["true", "t", "yes", "y", "1", "1.0", "x", "on", "wahr", "ja", "vrai", "oui", "verdadero"]
_NO = ["false", "f", "no", "n", "0", "0.0", "off", "falsch", "nein", "faux", "non", "falso"]
_SHOWN = [
    *("visible", "active", "enabled", "live", "online", "public", "publish", "published"),
    *("catalog", "search", "catalog, search"),
]
_HIDDEN = [
    *("hidden", "draft", "archived", "private", "pending", "inactive", "disabled", "offline", "unlisted"),
    *("unpublished", "scheduled", "future", "trash", "deleted", "discontinued", "not visible individually"),
]
_STATES = {"": None} | dict.fromkeys(_SHOWN, False) | dict.fromkeys(_HIDDEN, True)
_BY_ROLE = {
    "hidden": _STATES | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False),
    "published": _STATES | dict.fromkeys(_YES, False) | dict.fromkeys([*_NO, "-1"], True),
}
_FLAGS = {"": None} | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


def is_hidden(role: str, cell: str) -> bool | None:
    """`role` is hidden or published, which say the opposite with a yes. None for a blank cell."""
    return read_flag(role, cell, _BY_ROLE[role])


def read_flag(name: str, cell: str, meanings: Mapping[str, bool | None] = _FLAGS) -> bool | None:
    if (word := cell.strip().lower()) not in meanings:
        raise InvalidInputError(f"{name} is {excerpt(cell)}, which is neither true nor false")
    return meanings[word]
