"""In credit, a variant stands for any of its group."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence

import numpy as np
from sqlalchemy import Connection

from rankfill._core.arrays import Integers
from rankfill._core.codes import SECOND
from rankfill._core.data.groups import NO_GROUP
from rankfill._core.feedback.entries import ENTRY

from ..db.many_rows import over_rows
from .finding import WINDOW_SECONDS, Action, Finding, find
from .rows import ShownList

_CREDITED = """
WITH asked (user_id) AS (VALUES {rows})
SELECT DISTINCT c.user_id, c.item_key FROM asked JOIN rankfill_credits AS c ON c.user_id = asked.user_id
"""
_LISTED = """
WITH asked (user_id, first_at, last_at) AS (VALUES {rows})
SELECT l.user_id, l.entries FROM asked
JOIN rankfill_lists AS l ON l.user_id = asked.user_id AND l.at BETWEEN asked.first_at AND asked.last_at
"""


def product_of(groups: Integers, key: int) -> int:
    """The same number for all of a group's variants, and its key for any other item. `groups` is by key."""
    return key if key >= len(groups) or groups[key] == NO_GROUP else -1 - int(groups[key])


def find_with_variants(
    connection: Connection,
    actions: Sequence[Action],
    placements: Collection[int],
    groups: Integers,
    load: Callable[[Collection[int]], dict[int, ShownList]],
) -> list[Finding]:
    """As `find`, over the action's own item and those of its variants that the user was shown or has taken.

    The actions are in order of time.
    """
    met = _variants_met(
        connection, [each for each in actions if product_of(groups, each.item_key) < 0], groups
    )
    others = [
        (number, action._replace(item_key=key))
        for number, action in enumerate(actions if met else ())
        for key in met.get((action.user, product_of(groups, action.item_key)), ())
        if key != action.item_key
    ]
    findings = find(connection, [*actions, *(action for _, action in others)], placements)
    lists = load({each.latest_showing for each in findings if each.latest_showing}) if others else {}
    for (number, _), other in zip(others, findings[len(actions) :], strict=True):
        own = findings[number]
        first = min((own, other), key=lambda each: (each.first_credited_at is None, each.first_credited_at))
        showings = [
            (lists[each].at, each) for each in (own.latest_showing, other.latest_showing) if each in lists
        ]
        findings[number] = Finding(
            own.is_repeat,
            own.has_taken or other.has_taken,
            first.first_credited,
            first.first_credited_at,
            max(showings)[1] if showings else None,
        )
    return findings[: len(actions)]


def _variants_met(
    connection: Connection, actions: Sequence[Action], groups: Integers
) -> dict[tuple[str, int], set[int]]:
    """By user and product. A group may be huge, and these are few."""
    spans: dict[str, list[int]] = {}
    for action in actions:
        spans.setdefault(action.user, [action.time // SECOND - WINDOW_SECONDS, 0])[1] = action.time // SECOND
    pairs = {(user, key) for user, key in over_rows(connection, _CREDITED, [(user,) for user in spans])}
    for user, entries in over_rows(connection, _LISTED, [(user, *span) for user, span in spans.items()]):
        pairs.update((user, key) for key in np.frombuffer(entries, ENTRY)["item"].tolist())
    met: defaultdict[tuple[str, int], set[int]] = defaultdict(set)
    for user, key in pairs:
        met[user, product_of(groups, key)].add(key)
    return met
