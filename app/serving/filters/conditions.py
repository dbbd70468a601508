"""What a filter says, once it has been read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Scalar = str | float | int | bool

TAGS = "tags"
"""Always the item's tags, even if it has a property of that name."""

NOW = "now"
AMONG, HOLDS, EXISTS = "among", "holds", "exists"
"""The operators beside `=`, `!=`, `<`, `<=`, `>` and `>=`: is in a list, is a list that has, is not null."""


@dataclass(frozen=True)
class Reference:
    """A value that each request brings, such as `item.price * 1.2` or `now() - 7 days`."""

    source: str  # user, item, context or NOW
    name: str = ""
    factor: float = 1
    offset: float = 0
    delay: int | None = None  # in microseconds. With one, the value is a moment.


@dataclass(frozen=True)
class Comparison:
    """The subject passes the operator with at least one of the values. Every test comes down to this."""

    subject: str | Reference  # text is a property's name
    operator: str
    values: tuple[Scalar | Reference, ...] = ()


@dataclass(frozen=True)
class Not:
    operand: "Node"


@dataclass(frozen=True)
class And:
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Or:
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Shared:
    """A part without references. It is the same for every request, so its mask can be kept under `key`."""

    operand: "Node"
    key: str
    names: tuple[str, ...]


Node = Comparison | Not | And | Or | Shared


@dataclass(frozen=True)
class Condition:
    """A filter that has been read. It is hashed and compared by its text."""

    text: str
    root: Node = field(compare=False)
    names: Mapping[str, int] = field(compare=False)
    """The names that it reads, each with the offset in `text` where it first appears."""


def with_shared_parts(node: Node) -> Node:
    """The same condition, with its largest parts that have no reference marked as `Shared`."""
    if (names := _names_if_shared(node)) is not None:
        # To Python 1 equals True, and their texts differ.
        return Shared(node, repr(node), tuple(dict.fromkeys(names)))
    if isinstance(node, Not):
        return Not(with_shared_parts(node.operand))
    if not isinstance(node, And | Or):
        return node
    shared = tuple(each for each in node.operands if _names_if_shared(each) is not None)
    parts = [each for each in node.operands if _names_if_shared(each) is None]
    return type(node)(tuple(map(with_shared_parts, [*parts, type(node)(shared)] if shared else parts)))


def _names_if_shared(node: Node) -> list[str] | None:
    match node:
        case Comparison(subject, _, values):
            is_shared = not any(isinstance(value, Reference) for value in values)
            return [subject] if is_shared and isinstance(subject, str) else None
        case Not(operand) | Shared(operand):
            return _names_if_shared(operand)
        case And(operands) | Or(operands):
            parts = [_names_if_shared(operand) for operand in operands]
            return None if None in parts else [name for part in parts for name in part or ()]
