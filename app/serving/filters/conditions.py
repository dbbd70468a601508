"""What a filter says, once it has been read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum, auto

Scalar = str | float | int | bool

TAGS = "tags"
"""Always the item's tags, even if it has a property of that name."""


class Kind(IntEnum):
    """Values compare only within one kind."""

    NUMBER = auto()
    TEXT = auto()
    BOOLEAN = auto()
    MEMBER = auto()
    """A text inside a list."""
    INCOMPARABLE = auto()
    """An empty list or a NaN, which is not null and yet passes no comparison."""


KIND_OF_TYPE = {int: Kind.NUMBER, float: Kind.NUMBER, str: Kind.TEXT, bool: Kind.BOOLEAN}


@dataclass(frozen=True)
class Range:
    """The values of one kind between two ends. None leaves a side unbounded."""

    kind: Kind
    low: Scalar | None = None
    high: Scalar | None = None
    inclusive: bool = True


@dataclass(frozen=True)
class Within:
    """The property has a value in one of the ranges. Every comparison comes down to this."""

    name: str
    ranges: tuple[Range, ...]


@dataclass(frozen=True)
class Not:
    operand: "Node"


@dataclass(frozen=True)
class And:
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Or:
    operands: tuple["Node", ...]


Node = Within | Not | And | Or


@dataclass(frozen=True)
class Condition:
    """A filter that has been read. It is hashed and compared by its text."""

    text: str
    root: Node = field(compare=False)
    names: Mapping[str, int] = field(compare=False)
    """The names that it reads, each with the offset in `text` where it first appears."""
