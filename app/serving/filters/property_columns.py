"""The catalogue's tags and properties, by column for filters and by item for answers and caps."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from rankfill._core.arrays import Integers, Mask

from ...errors import InvalidInputError
from . import records
from .column import Column, Edits
from .comparing import Kind, Range, Value, ranges_for
from .conditions import TAGS, And, Comparison, Condition, Node, Not, Or, Shared
from .mask_cache import MaskCache
from .messages import error_at, no_such_property
from .mismatches import mismatches
from .records import Property, Record
from .references import NO_REFERENCES, References

Row = tuple[int, tuple[str, ...], Mapping[str, Property]]
"""An item's key, tags and properties."""

_NO_COLUMN = Column()
_REMEMBERED_WARNINGS = 256  # of filters, as many as are kept parsed


class _Snapshot(NamedTuple):
    """The columns between two updates. It is replaced whole, so a filter never sees half of a change."""

    version: int
    size: int
    columns: Mapping[str, Column]

    def evaluate(self, node: Node, references: References, masks: MaskCache) -> Mask:
        """Only the mask of a `Shared` part is cached, so none holds what one request gave to a reference."""
        match node:
            case Comparison(str(name)):
                column = self.column(name)
                return column.within(ranges_for(*references.resolve(node), column.kinds), self.size)
            case Comparison():
                return np.full(self.size, references.admit(node, {}))
            case Shared(operand, key, names):
                # A column that has gone counts as changed by the latest update.
                versions = (self.column(name).version or self.version for name in names)
                mask = masks.get(
                    key, (self.size, *versions), lambda: self.evaluate(operand, references, masks)
                )
                return mask[: self.size] if len(mask) > self.size else mask
            case Not(operand):
                return ~self.evaluate(operand, references, masks)
            case And(operands) | Or(operands):
                combine = np.logical_and if isinstance(node, And) else np.logical_or
                return reduce(combine, (self.evaluate(operand, references, masks) for operand in operands))

    def column(self, name: str) -> Column:
        return self.columns.get(name, _NO_COLUMN)


class PropertyColumns:
    """Everything is by item key. One thread at a time may update, while any number read.

    A key that was deleted or never used is like an item with no tags and no properties.
    """

    def __init__(self) -> None:
        self._records: list[Record] = []
        self._snapshot = _Snapshot(0, 0, {TAGS: Column()})
        self._masks = MaskCache()
        self._shared_warnings = lru_cache(_REMEMBERED_WARNINGS)(self._warnings)

    def update(self, rows: Iterable[Row], size: int) -> None:
        """Replaces each row's item, and grows to `size` keys. If `rows` raises, nothing has changed."""
        changed = self._changed_records(rows)
        version, known_size, columns = self._snapshot
        size = max(size, known_size, max(changed, default=-1) + 1)
        if changed:
            version, columns = version + 1, dict(columns)
            for name, edits in self._edits(changed).items():
                columns[name] = columns.get(name, Column()).edited(edits, version)
                if not columns[name].holders and name != TAGS:
                    del columns[name]
        self._records += [records.EMPTY] * (size - known_size)
        for key, record in changed.items():
            self._records[key] = record
        self._snapshot = _Snapshot(version, size, columns)

    def matches(
        self, condition: Condition, references: References = NO_REFERENCES, *, check_names: bool = True
    ) -> Mask:
        """A mask by key. Without references it is read-only, and the same object until its content changes.

        Without `check_names`, a property that no item has is no error, and is missing from each.
        """
        snapshot = self._snapshot
        for name, offset in condition.names.items() if check_names else ():
            if name not in snapshot.columns:
                raise error_at(condition.text, offset, no_such_property(name, snapshot.columns))
        return snapshot.evaluate(condition.root, references, self._masks)

    def warnings(self, condition: Condition, references: References = NO_REFERENCES) -> list[str]:
        """Of the comparisons that miss items for their type alone."""
        if isinstance(condition.root, Shared):
            return self._shared_warnings(condition, self._snapshot.version)
        return self._warnings(condition, self._snapshot.version, references)

    def _warnings(
        self, condition: Condition, version: int, references: References = NO_REFERENCES
    ) -> list[str]:
        """`version` is for the cache's key."""
        snapshot = self._snapshot
        return list(
            dict.fromkeys(mismatches(condition.root, references, lambda name: snapshot.column(name).kinds))
        )

    def keys_tagged(self, tag: str) -> Integers:
        snapshot = self._snapshot
        return np.flatnonzero(snapshot.column(TAGS).within([Range(Kind.MEMBER, tag, tag)], snapshot.size))

    def as_reference(self, key: int) -> dict[str, Property]:
        """What `item.` refers to: the item's properties and its tags."""
        values = records.values_by_column(self._record(key))
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}

    def members(self, name: str, group: Hashable) -> Mask:
        """For a cap: the items that are in one of the `groups`."""
        value: Any = group[1] if isinstance(group, tuple) else group
        kinds = (
            (Kind.TEXT, Kind.DATE_TEXT, Kind.MEMBER)
            if isinstance(value, str)
            else (Kind.BOOLEAN if isinstance(value, bool) else Kind.NUMBER,)
        )
        snapshot = self._snapshot
        ranges = tuple(Range(kind, value, value) for kind in kinds)
        return snapshot.column(name).within(ranges, snapshot.size)

    def properties_of(self, key: int) -> dict[str, Property]:
        return records.properties_in(self._record(key))

    def groups(self, name: str, keys: Iterable[int]) -> list[tuple[Hashable, ...]]:
        """For a cap: each item's distinct values of the property, which are equal where `=` says so."""
        if name not in (columns := self._snapshot.columns):
            raise InvalidInputError(f"The cap is not valid: {no_such_property(name, columns)}")
        return [_groups(records.values_by_column(self._record(key)).get(name, ())) for key in keys]

    def _record(self, key: int) -> Record:
        return self._records[key] if 0 <= key < len(self._records) else records.EMPTY

    def _changed_records(self, rows: Iterable[Row]) -> dict[int, Record]:
        changed: dict[int, Record] = {}
        intern = records.Interner()
        for key, tags, properties in rows:
            record = records.record_of(tags, properties)
            if not records.identical(record, changed.get(key) or self._record(key)):
                changed[key] = intern(record)
        return changed

    def _edits(self, changed: Mapping[int, Record]) -> dict[str, Edits]:
        """Only the columns in which a value differs."""
        edits: defaultdict[str, Edits] = defaultdict(Edits)
        for key, record in changed.items():
            added = records.values_by_column(record)
            if (before := self._record(key)) is not records.EMPTY:
                for name, value in records.values_by_column(before).items():
                    if value == added.get(name) and type(value) is type(added[name]):
                        del added[name]
                    else:
                        edits[name].withdraw(key, value)
            for name, value in added.items():
                edits[name].add(key, value)
        return edits


def _groups(value: Value) -> tuple[Hashable, ...]:
    if isinstance(value, tuple):
        return tuple(dict.fromkeys(value))
    if isinstance(value, bool):  # Or true would be counted with 1.
        return ((Kind.BOOLEAN, value),)
    return (value,)
