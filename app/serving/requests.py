"""What can be asked of a list."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rankfill._core.arrays import Integers

from .options import DEFAULTS, ListOptions


class UnsavedEvent(NamedTuple):
    item: str
    type: str
    value: float = 1.0
    timestamp: int | None = None
    """Epoch microseconds. Without one, it comes just after the event before it."""


class ListRequest(NamedTuple):
    """Whose list to make, and how. With no `user`, `ratings` or `events`, it is a stranger's."""

    user: str | None = None
    options: ListOptions = DEFAULTS
    ratings: Mapping[str, float] | None = None
    """A visitor's, by item. They are not stored."""
    events: Sequence[UnsavedEvent] = ()
    """Oldest first, and not stored either. They go on top of the user's."""
    similar_to: str | None = None
    """The item that the list is to be like, whatever the options' `order`."""
    by_browser: bool = False
    """It comes with a browser's token."""
    together_with: str | None = None
    """The item that the list is to go with, likewise."""
    withheld: Integers | None = None
    """The keys of items that enough users have got. Unlike `exclude`, it is no part of what was asked."""

    @property
    def page_item(self) -> str | None:
        return self.together_with if self.similar_to is None else self.similar_to
