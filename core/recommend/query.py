"""Who is asking for a list, when, and about which items. Every caller builds it with `build_query`."""

from collections.abc import Callable, Collection, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Integers, Mask
from ..codes import DISMISS, DISMISSAL
from ..data.actions import IMPRESSION
from ..data.user_properties import UserProperties
from .users.history import History
from .users.profile import UserProfile

EVERY_TYPE = "*"

NO_ITEMS = np.zeros(0, np.int32)
NOTHING: Mapping[Any, Any] = MappingProxyType({})

UnreadEvents = Callable[[Collection[str], Integers], Mask]
"""Given `allow_seen`, which of some items are barred by events too old to be in the user's profile."""


class Query(NamedTuple):
    user: UserProfile
    type_names: Mapping[int, str] = NOTHING  # of the kinds of event in their history
    properties: UserProperties | None = None
    at: int | None = None  # in epoch microseconds, or None for now
    items: Integers = NO_ITEMS  # in view: a page's item, or a cart
    unread_events: UnreadEvents | None = None
    impressions: Integers = NO_ITEMS  # the items that they were only shown, which are not in their history
    fitted_row: int = -1  # theirs in the factor model, if it was fitted on just their ratings

    def seen(self, allow_seen: Collection[str] = ()) -> Integers:
        """The items that the history keeps out of a list, as far as it was read."""
        seen = barred_items(self.user.history, self.type_names, allow_seen)
        if len(self.impressions) and bars(IMPRESSION, allow_seen):
            return np.append(seen, self.impressions)
        return seen


def bars(event_type: str, allow_seen: Collection[str]) -> bool:
    """Whether an event of this type keeps its item out of the user's lists."""
    return event_type == DISMISS or not (EVERY_TYPE in allow_seen or event_type in allow_seen)


def barred_items(history: History, type_names: Mapping[int, str], allow_seen: Collection[str]) -> Integers:
    if not allow_seen:
        return history.items
    is_barred = history.kinds <= DISMISSAL
    if EVERY_TYPE not in allow_seen:
        allowed = [kind for kind, name in type_names.items() if not bars(name, allow_seen)]
        is_barred |= ~np.isin(history.kinds, allowed)
    return history.items[is_barred]
