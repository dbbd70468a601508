"""The values that one request gives to a filter's references."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from rankfill._core.codes import SECOND

from ...timestamps import arrival_stamp
from .comparing import Moment, Operand, as_number, passes
from .conditions import AMONG, NOW, And, Comparison, Node, Not, Or, Reference, Shared
from .dates import read_date


class References(NamedTuple):
    user: Mapping[str, Any] = {}
    item: Mapping[str, Any] = {}
    context: Mapping[str, Any] = {}
    at: int | None = None  # in epoch microseconds, or None for now

    def value_of(self, reference: Reference) -> Any:
        """None if it has none, or none that its arithmetic applies to."""
        if reference.source == NOW:
            return Moment((arrival_stamp() if self.at is None else self.at) + (reference.delay or 0))
        value = getattr(self, reference.source).get(reference.name)
        if reference.delay is not None:
            return None if (micros := _micros_in(value)) is None else Moment(micros + reference.delay)
        if (reference.factor, reference.offset) == (1, 0):
            return value
        if (number := as_number(value)) is None or not math.isfinite(number):
            return None
        # In decimal, so that 11.5 × 1.2 is the 13.8 of a price tag and not a hair less.
        exact = Decimal(str(number)) * Decimal(str(reference.factor)) + Decimal(str(reference.offset))
        return int(exact) if exact == exact.to_integral_value() else float(exact)

    def resolve(self, comparison: Comparison) -> tuple[str, list[Operand]]:
        """Its operator and the values that exist. Being among a list is being equal to one of its entries."""
        values = [self.value_of(each) if isinstance(each, Reference) else each for each in comparison.values]
        if comparison.operator == AMONG:
            return "=", [entry for value in values if isinstance(value, list) for entry in value]
        return comparison.operator, [each for each in values if not isinstance(each, list | None)]

    def admit(self, node: Node, properties: Mapping[str, Any]) -> bool:
        """Whether one holder of these properties meets the condition."""
        match node:
            case Comparison(subject):
                value = properties.get(subject) if isinstance(subject, str) else self.value_of(subject)
                return value is not None and passes(value, *self.resolve(node))
            case Not(operand) | Shared(operand):
                return self.admit(operand, properties) != isinstance(node, Not)
            case And(operands) | Or(operands):
                combine = all if isinstance(node, And) else any
                return combine(self.admit(operand, properties) for operand in operands)


NO_REFERENCES = References()


def _micros_in(value: object) -> int | None:
    """Of a date, or of a number of epoch seconds."""
    if isinstance(value, str) and (date := read_date(value)):
        return date.day_first if date.month_first is None else date.month_first
    seconds = as_number(value)
    return round(seconds * SECOND) if seconds is not None and math.isfinite(seconds * SECOND) else None
