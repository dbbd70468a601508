"""One property over all items, sorted by value, so that a comparison is a binary search and a slice of keys.

A column never changes. An update gives a new one, which shares the old one's layers and has a small layer on
top. Layers of like size are merged, as in a log-structured merge tree, so there are few of them and changing
one item seldom touches the large ones. Only the items that have the property take up room.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rankfill._core.arrays import Integers, Mask

from .comparing import Kind, Range, Value, entries_of
from .conditions import Scalar

LAYER_RATIO = 4
"""Each layer is at least this many times the size of the one on top of it."""

# Marking one item by its key takes about as long as comparing this many places in a row.
_PLACES_PER_KEY = 16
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


@dataclass(frozen=True)
class _Run:
    """Values of one kind in ascending order, each with the key of its item."""

    values: NDArray[np.object_]
    """The items' own objects. They are not copied, and whole numbers of any size compare exactly."""
    keys: Integers

    @classmethod
    def sort(cls, values: list[Any], keys: Integers) -> Self:
        order = _ascending(values)
        return cls(np.array(values, np.object_)[order], keys[order])

    def mark(self, wanted: Range, mask: Mask) -> None:
        before, after = (bisect_left, bisect_right) if wanted.inclusive else (bisect_right, bisect_left)
        start = 0 if wanted.low is None else before(self.values, wanted.low)
        stop = len(self.keys) if wanted.high is None else after(self.values, wanted.high)
        if (stop - start) * _PLACES_PER_KEY > len(mask) and (places := self._places) is not None:
            mask[: len(places)] |= (places >= start) & (places < stop)
        else:
            mask[self.keys[start:stop].astype(np.intp)] = True

    @cached_property
    def _places(self) -> Integers | None:
        """By key, where each item is in the run, or -1. None if an item is in it more than once."""
        places = np.full(self.keys.max() + 1, -1, _KEY)
        places[self.keys] = np.arange(len(self.keys))
        return places if np.count_nonzero(places >= 0) == len(self.keys) else None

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
        self.entries_lost: Counter[Kind] = Counter()
        self._withdrawn: list[int] = []
        self._added: defaultdict[Kind, tuple[list[Scalar], list[int]]] = defaultdict(lambda: ([], []))

    def withdraw(self, key: int, value: Value) -> None:
        self.entries_lost.update(kind for kind, _ in entries_of(value))
        self.holders_gained -= 1
        self._withdrawn.append(key)

    def add(self, key: int, value: Value) -> None:
        self.holders_gained += 1
        for kind, entry in entries_of(value):
            values, keys = self._added[kind]
            values.append(entry)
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
    kinds: Counter[Kind] = field(default_factory=Counter)
    """How many entries of each kind still count."""

    def edited(self, edits: Edits, version: int) -> "Column":
        below, top = list(self.layers), edits.layer()
        gained = Counter({kind: len(run.keys) for kind, run in top.runs.items()})
        while below and below[-1].size < LAYER_RATIO * top.size:
            top = top.merged_onto(below.pop())
        if not below:
            top = top._replace(withdrawn=_NO_KEYS)
        kinds = self.kinds + gained - edits.entries_lost
        return Column(version, self.holders + edits.holders_gained, (*below, top), kinds)

    def within(self, ranges: Sequence[Range], size: int) -> Mask:
        """A new mask of the items that have a value in any of the ranges."""
        mask = np.zeros(size, np.bool_)
        for layer in self.layers:
            mask[layer.withdrawn] = False
            for wanted in ranges:
                if run := layer.runs.get(wanted.kind):
                    run.mark(wanted, mask)
        return mask
