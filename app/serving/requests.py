"""What can be asked of a list."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

Order = Literal["relevance", "rating", "trending"]
EVERY_TYPE = "*"


class UnsavedEvent(NamedTuple):
    item: str
    type: str
    value: float = 1.0
    timestamp: int | None = None
    """Epoch microseconds. Without one, it comes just after the event before it."""


class Shaping(NamedTuple):
    """The options that a user's list and a list of similar items have in common."""

    filter: str | None = None
    cap: str | None = None
    diversity: float = 0.0
    with_properties: bool = False


class ListRequest(NamedTuple):
    """Which list to make. With no `user`, `ratings` or `events`, it is a stranger's."""

    user: str | None = None
    ratings: Mapping[str, float] | None = None
    """A visitor's, by item. They are not stored."""
    events: Sequence[UnsavedEvent] = ()
    """Oldest first, and not stored either. They go on top of the user's."""
    k: int = 10
    offset: int = 0
    order: Order = "relevance"
    tags: Sequence[str] = ()
    exclude: list[str] | None = None
    candidates: list[str] | None = None
    allow_seen: Sequence[str] = ()
    boosts: Sequence[tuple[str, float]] = ()
    """Each is a filter and a factor."""
    shaping: Shaping = Shaping()
    explain: bool = False
