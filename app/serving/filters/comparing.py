"""What compares with what.

A stored value is filed under one kind for each way in which it can be read. A comparison becomes ranges of
those kinds, so the same rules serve a sorted column and a single value.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum, auto
from typing import Any, NamedTuple

from rankfill._core.codes import SECOND

from .conditions import EXISTS, HOLDS, Scalar
from .dates import read_date

NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_NUMBER = re.compile(NUMBER)
_LONGEST_NUMBER = 64  # characters, of a text that is read as one


class Moment(NamedTuple):
    micros: int


Value = Scalar | tuple[str, ...]
Operand = Scalar | Moment


class Kind(IntEnum):
    """Values compare only within one kind."""

    NUMBER = auto()
    TEXT = auto()  # other than a date
    DATE_TEXT = auto()
    BOOLEAN = auto()
    MEMBER = auto()  # a text inside a list
    INCOMPARABLE = auto()  # an empty list or a NaN, which is not null and yet passes no comparison
    # The rest are further readings of a text.
    SPELLED_NUMBER = auto()
    SPELLED_MEMBER = auto()
    MOMENT = auto()  # of a date that can be read in only one way
    MONTH_FIRST = auto()  # of a date such as 3/4/2025 or 3/14/2025
    DAY_FIRST = auto()


class Range(NamedTuple):
    """The values of one kind between two ends. None leaves a side unbounded."""

    kind: Kind
    low: Any = None
    high: Any = None
    inclusive: bool = True

    def holds(self, value: Scalar) -> bool:
        if value in (self.low, self.high):
            return self.inclusive
        return (self.low is None or self.low < value) and (self.high is None or value < self.high)


Entry = tuple[Kind, Scalar]
_ANY_VALUE = [Range(kind) for kind in Kind if kind <= Kind.INCOMPARABLE]


def entries_of(value: Value | Sequence[Scalar]) -> list[Entry]:
    if isinstance(value, str):
        return _entries_of_text(value)
    if isinstance(value, int | float):
        kind = Kind.BOOLEAN if isinstance(value, bool) else Kind.NUMBER
        return [(kind, value) if value == value else (Kind.INCOMPARABLE, False)]
    if isinstance(value, Moment):
        return [(Kind.MOMENT, value.micros)]
    entries: list[Entry] = [(Kind.MEMBER, str(member)) for member in value]
    numbers = (_spelled_number(str(member)) for member in value)
    entries += [(Kind.SPELLED_MEMBER, number) for number in numbers if number is not None]
    return entries or [(Kind.INCOMPARABLE, False)]


def ranges_for(operator: str, values: Iterable[Operand], kinds: Counter[Kind]) -> list[Range]:
    """The stored values that pass. `kinds` counts their entries, which decides how they are read."""
    if operator == EXISTS:
        return _ANY_VALUE
    if operator == HOLDS:
        return [each for value in values for each in _member_ranges(value)]
    return [each for value in values for each in _ranges(operator, value, kinds)]


def passes(subject: Value | Sequence[Scalar], operator: str, values: Iterable[Operand]) -> bool:
    """As for a column that has this one value."""
    entries = entries_of(subject)
    ranges = ranges_for(operator, values, Counter(kind for kind, _ in entries))
    return any(each.kind is kind and each.holds(value) for each in ranges for kind, value in entries)


def as_number(value: object) -> int | float | None:
    """A number, or text that spells one."""
    if isinstance(value, str):
        return _spelled_number(value)
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def number_in(text: str) -> int | float:
    """A whole number stays exact, since a long one is often an id."""
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def _spelled_number(text: str) -> int | float | None:
    return number_in(text) if len(text) <= _LONGEST_NUMBER and _NUMBER.fullmatch(text) else None


def _entries_of_text(text: str) -> list[Entry]:
    if (number := _spelled_number(text)) is not None:
        return [(Kind.TEXT, text), (Kind.SPELLED_NUMBER, number)]
    if (date := read_date(text)) is None:
        return [(Kind.TEXT, text)]
    readings = [
        each for each in zip((Kind.MONTH_FIRST, Kind.DAY_FIRST), date, strict=True) if each[1] is not None
    ]
    if date.month_first == date.day_first:
        readings = [(Kind.MOMENT, date.month_first)]
    elif len(readings) == 1:
        readings.append((Kind.MOMENT, readings[0][1]))
    return [(Kind.DATE_TEXT, text), *((kind, moment or 0) for kind, moment in readings)]


def _ranges(operator: str, value: Operand, kinds: Counter[Kind]) -> Iterator[Range]:
    """Only a comparison that no stored value could pass, for its type, reads either side as another type."""
    if isinstance(value, Moment):
        yield from _sides(operator, value.micros, Kind.MOMENT, _date_order(kinds))
        yield from _sides(operator, value.micros / SECOND, Kind.NUMBER, Kind.SPELLED_NUMBER)
    elif isinstance(value, str):
        yield from _text_ranges(operator, value, kinds)
    elif isinstance(value, bool):
        yield from _sides(operator, value, Kind.BOOLEAN)
        for bit in () if kinds[Kind.BOOLEAN] else (0, 1):
            if any(each.holds(bit) for each in _sides(operator, value, Kind.BOOLEAN)):
                yield from _sides("=", bit, Kind.NUMBER, Kind.SPELLED_NUMBER)
    elif kinds[Kind.NUMBER]:
        yield from _sides(operator, value, Kind.NUMBER)
    else:
        yield from _sides(operator, value, Kind.SPELLED_NUMBER, *([Kind.BOOLEAN] if value in (0, 1) else []))


def _text_ranges(operator: str, text: str, kinds: Counter[Kind]) -> Iterator[Range]:
    if (date := read_date(text)) is not None:
        order = _date_order(kinds)
        usual, other = date if order is Kind.MONTH_FIRST else date[::-1]
        yield from _sides(operator, other if usual is None else usual, Kind.MOMENT, order)
        yield from _sides(operator, text, Kind.TEXT)
    elif kinds[Kind.TEXT] or kinds[Kind.DATE_TEXT]:
        yield from _sides(operator, text, Kind.TEXT, Kind.DATE_TEXT)
    elif (number := _spelled_number(text)) is not None:
        yield from _ranges(operator, number, kinds)


def _member_ranges(value: Operand) -> list[Range]:
    if isinstance(value, str):
        return [Range(Kind.MEMBER, value, value)]
    return [] if isinstance(value, bool | Moment) else [Range(Kind.SPELLED_MEMBER, value, value)]


def _date_order(kinds: Counter[Kind]) -> Kind:
    """A date such as 14/3/2025 shows how the others of its property are meant."""
    return Kind.DAY_FIRST if kinds[Kind.DAY_FIRST] > kinds[Kind.MONTH_FIRST] else Kind.MONTH_FIRST


def _sides(operator: str, value: object, *kinds: Kind) -> Iterator[Range]:
    for kind in kinds:
        if operator == "=":
            yield Range(kind, value, value)
        if operator in ("<", "<=", "!="):
            yield Range(kind, None, value, operator == "<=")
        if operator in (">", ">=", "!="):
            yield Range(kind, value, None, operator == ">=")
