"""One property over all items, sorted by value, so that a comparison is a binary search and a slice of keys.

A column never changes. An update gives a new one, which shares the old one's layers and has a small layer on
top. Layers of like size are merged, as in a log-structured merge tree, so there are few of them and changing
one item seldom touches the large ones. Only the items that have the property take up room.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rankfill._core.arrays import Integers, Mask

from .conditions import KIND_OF_TYPE, Kind, Range, Scalar

Value = Scalar | tuple[str, ...]

LAYER_RATIO = 4
"""Each layer is at least this many times the size of the one on top of it."""

_EXACT_IN_FLOAT = 2**53
_KEY = np.int32
_NO_KEYS = np.zeros(0, _KEY)


def _ascending(values: list[Any]) -> Integers:
    """Sorts numbers that stand in for the values where it can, since comparing objects is slow."""
    if isinstance(values[0], str):
        if len(distinct := set(values)) < len(values) // 2:
            rank = {text: place for place, text in enumerate(sorted(distinct))}
            return np.argsort(np.fromiter(map(rank.__getitem__, values), np.int32), kind="stable")
    elif max(map(abs, values)) <= _EXACT_IN_FLOAT:
        return np.argsort(np.array(values, np.float64))
    return np.array(sorted(range(len(values)), key=values.__getitem__))


class _Run(NamedTuple):
    """Values of one kind in ascending order, each with the key of its item."""

    values: NDArray[np.object_]
    """The items' own objects. They are not copied, and whole numbers of any size compare exactly."""
    keys: Integers

    @classmethod
    def sort(cls, values: list[Any], keys: Integers) -> Self:
        order = _ascending(values)
        return cls(np.array(values, np.object_)[order], keys[order])

    def keys_within(self, wanted: Range) -> Integers:
        before, after = (bisect_left, bisect_right) if wanted.inclusive else (bisect_right, bisect_left)
        start = None if wanted.low is None else before(self.values, wanted.low)
        stop = None if wanted.high is None else after(self.values, wanted.high)
        return self.keys[start:stop]

    def without(self, keys: Integers) -> "_Run":
        kept = ~np.isin(self.keys, keys)
        return _Run(self.values[kept], self.keys[kept])

    def joined(self, other: "_Run") -> "_Run":
        return _Run.sort(
            self.values.tolist() + other.values.tolist(), np.concatenate([self.keys, other.keys])
        )


class _Layer(NamedTuple):
    runs: dict[Kind, _Run]
    withdrawn: Integers
    """The items whose values in the layers below no longer count."""

    @property
    def size(self) -> int:
        return len(self.withdrawn) + sum(len(run.keys) for run in self.runs.values())

    def merged_onto(self, below: "_Layer") -> "_Layer":
        runs = {kind: run.without(self.withdrawn) for kind, run in below.runs.items()}
        for kind, run in self.runs.items():
            runs[kind] = runs[kind].joined(run) if kind in runs else run
        runs = {kind: run for kind, run in runs.items() if len(run.keys)}
        return _Layer(runs, np.union1d(below.withdrawn, self.withdrawn))


class Edits:
    """The changes of one update to one column. An item may be withdrawn once and added once."""

    def __init__(self) -> None:
        self.holders_gained = 0
        self._withdrawn: list[int] = []
        self._added: defaultdict[Kind, tuple[list[Scalar], list[int]]] = defaultdict(lambda: ([], []))

    def withdraw(self, key: int) -> None:
        self.holders_gained -= 1
        self._withdrawn.append(key)

    def add(self, key: int, value: Value) -> None:
        self.holders_gained += 1
        if not isinstance(value, tuple) and value == value:
            values, keys = self._added[KIND_OF_TYPE[type(value)]]
            values.append(value)
            keys.append(key)
        else:
            members = value if isinstance(value, tuple) else ()
            values, keys = self._added[Kind.MEMBER if members else Kind.INCOMPARABLE]
            for member in members or (False,):
                values.append(member)
                keys.append(key)

    def layer(self) -> _Layer:
        runs = {kind: _Run.sort(values, np.array(keys, _KEY)) for kind, (values, keys) in self._added.items()}
        return _Layer(runs, np.array(self._withdrawn, _KEY))


@dataclass(frozen=True)
class Column:
    version: int = 0
    """That of the update which last changed it."""
    holders: int = 0
    """How many items have the property."""
    layers: tuple[_Layer, ...] = ()
    """Oldest first."""

    def edited(self, edits: Edits, version: int) -> "Column":
        below, top = list(self.layers), edits.layer()
        while below and below[-1].size < LAYER_RATIO * top.size:
            top = top.merged_onto(below.pop())
        if not below:
            top = top._replace(withdrawn=_NO_KEYS)
        return Column(version, self.holders + edits.holders_gained, (*below, top))

    def within(self, ranges: Sequence[Range], size: int) -> Mask:
        """A new mask of the items that have a value in any of the ranges."""
        mask = np.zeros(size, np.bool_)
        for layer in self.layers:
            mask[layer.withdrawn] = False
            for wanted in ranges:
                if run := layer.runs.get(wanted.kind):
                    mask[run.keys_within(wanted)] = True
        return mask
