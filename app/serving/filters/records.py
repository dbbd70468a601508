"""One item's tags and properties, in a form that is small and never changes."""

from collections.abc import Mapping
from typing import Any

from .comparing import Value
from .conditions import TAGS, Scalar

Property = Scalar | list[str]

Record = tuple[tuple[str, ...], tuple[str, ...], tuple[Value, ...]]
"""Tags, names and values. Plain tuples, because the garbage collector stops visiting those."""

EMPTY: Record = ((), (), ())


def record_of(tags: tuple[str, ...], properties: Mapping[str, Property]) -> Record:
    if not properties:
        return (tags, (), ()) if tags else EMPTY
    values = [tuple(value) if isinstance(value, list) else value for value in properties.values()]
    return tags, tuple(properties), tuple(values)


def properties_in(record: Record) -> dict[str, Property]:
    _, names, values = record
    return {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in zip(names, values, strict=True)
    }


def values_by_column(record: Record) -> dict[str, Value]:
    """What filters see of the item."""
    tags, names, values = record
    by_column = dict(zip(names, values, strict=True))
    if tags:
        by_column[TAGS] = tags
    else:
        by_column.pop(TAGS, None)
    return by_column


def identical(one: Record, other: Record) -> bool:
    """To Python alone, 1, 1.0 and True are equal."""
    return one == other and list(map(type, one[2])) == list(map(type, other[2]))


class Interner:
    """Lets the records of one update share equal texts. `sys.intern` would keep them for ever on 3.12."""

    def __init__(self) -> None:
        self._seen: dict[Value, Any] = {}

    def __call__(self, record: Record) -> Record:
        tags, names, values = record
        return self._shared(tags), self._shared(names), tuple(map(self._shared, values))

    def _shared(self, value: Value) -> Any:
        if isinstance(value, str):
            return self._seen.setdefault(value, value)
        if not isinstance(value, tuple):
            return value
        if (texts := self._seen.get(value)) is None:
            texts = tuple(map(self._shared, value))
            self._seen[texts] = texts
        return texts
