"""Which list is wanted: a request's options, with ids turned into indices and filters into masks."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from ..arrays import Mask
from .adjusting import Adjuster
from .baskets import ALL_TYPES
from .rules import NO_RULES, Rules

Order = Literal["relevance", "rating", "trending", "prediction", "similar", "together"]
"""`rating` is the predicted rating less the item's standard error, and `prediction` is without that.
`similar` is by likeness to the query's item, and `together` by what is taken with its items."""


class ListSpec(NamedTuple):
    k: int = 10
    order: Order = "relevance"
    eligible: Mask | None = None
    allow_seen: Collection[str] = ()  # the event types that do not keep an item out
    rules: Rules = NO_RULES
    adjuster: Adjuster | None = None  # that of a placement that learns
    basket_types: tuple[str, ...] = (ALL_TYPES,)  # the first that the model has seen makes the baskets


def basket_types(asked: str | None, usual: Sequence[str]) -> tuple[str, ...]:
    """The type that was asked for, or else the first of the usual ones that there is, or else all."""
    return (*usual, ALL_TYPES) if asked is None else (asked,)
