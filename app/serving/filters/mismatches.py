"""Comparisons that miss items for their type alone. Such a filter is valid, so the answer only warns."""

from collections import Counter
from collections.abc import Callable, Iterator

from .comparing import Kind, Moment, Operand, as_number, ranges_for
from .conditions import HOLDS, And, Comparison, Node, Not, Or, Shared
from .dates import read_date
from .messages import excerpt
from .references import References

_HELD = {
    Kind.NUMBER: "numbers",
    Kind.TEXT: "text",
    Kind.DATE_TEXT: "dates",
    Kind.BOOLEAN: "booleans",
    Kind.MEMBER: "lists",
}
_RETYPE = "Store it with another type, as an import's `property_type` does."


def mismatches(node: Node, references: References, kinds_of: Callable[[str], Counter[Kind]]) -> Iterator[str]:
    match node:
        case Comparison(str(name)):
            operator, values = references.resolve(node)
            if values and (fault := _fault(operator, values[0], kinds_of(name))):
                yield f"The filter compares {excerpt(name)} with {_type_of(values[0])}, but {fault}"
        case Not(operand) | Shared(operand):
            yield from mismatches(operand, references, kinds_of)
        case And(operands) | Or(operands):
            for operand in operands:
                yield from mismatches(operand, references, kinds_of)


def _fault(operator: str, value: Operand, kinds: Counter[Kind]) -> str | None:
    if not (held := " and ".join(word for kind, word in _HELD.items() if kinds[kind])):
        return None
    if operator == HOLDS:
        return None if kinds[Kind.MEMBER] else f"it holds {held} and no lists, so `IN` finds none. {_RETYPE}"
    if held == _HELD[Kind.MEMBER]:
        return "it holds lists, so no item passes. Write `VALUE IN NAME`."
    if not any(kinds[each.kind] for each in ranges_for("=", [value], kinds)):
        return f"it holds {held}, so no item passes. {_RETYPE}"
    if isinstance(value, str) and operator not in ("=", "!="):
        if read_date(value) and not kinds[Kind.DATE_TEXT]:
            return "it holds no date that can be read, so the two are ordered as text."
        if as_number(value) is not None and kinds[Kind.SPELLED_NUMBER]:
            return "it holds numbers as text, which puts '100' before '20'. Leave out the quotes."
    if as_number(value) is not None and kinds[Kind.NUMBER] and kinds[Kind.SPELLED_NUMBER]:
        return f"it holds some numbers as numbers and some as text, and only one kind can pass. {_RETYPE}"
    return None


def _type_of(value: Operand) -> str:
    if isinstance(value, Moment) or (isinstance(value, str) and read_date(value)):
        return "a date"
    return "text" if isinstance(value, str) else "a boolean" if isinstance(value, bool) else "a number"
