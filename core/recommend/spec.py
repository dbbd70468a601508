"""Which list is wanted: a request's options, with ids turned into indices and filters into masks."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from ..arrays import Mask
from .adjusting import Adjuster
from .rules import NO_RULES, Rules

Order = Literal["relevance", "rating", "trending", "prediction", "similar"]
"""`rating` is the predicted rating less the item's standard error, and `prediction` is without that.
`similar` is by likeness to the query's item."""


class ListSpec(NamedTuple):
    k: int = 10
    order: Order = "relevance"
    eligible: Mask | None = None
    allow_seen: Collection[str] = ()  # the event types that do not keep an item out
    rules: Rules = NO_RULES
    adjuster: Adjuster | None = None  # that of a placement that learns
