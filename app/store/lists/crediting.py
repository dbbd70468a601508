"""Working off the credit log: each action goes to the list that it names, or that last showed its item.

The cursor moves in the same transaction as the totals. So an action counts once, whatever is killed and
however many replicas are at it.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rankfill._core.arrays import Integers
from rankfill._core.codes import DISMISS, SECOND
from rankfill._core.feedback.entries import FIRST_TEAM, SECOND_TEAM

from ..credit_log import RATING, Actions, Move, due_entries
from ..db.list_tables import credits
from ..db.many_rows import upsert
from .finding import REPEAT_MICROSECONDS, Action, Finding, users_with_lists
from .marking import Marker
from .members import Member, add_members, memberships
from .moving import follow_move
from .rows import DAY, ShownList
from .store import ListsChange, ListStore
from .totals import Totals
from .variants import find_with_variants, product_of

# How long the list that got a user's first credit for an item gets their further actions with it.
_FOLLOW_UP_SECONDS = 7 * DAY
_NO_INTEREST = DISMISS, "impression"
_LEAD_OF_TEAM = {FIRST_TEAM: -1.0, SECOND_TEAM: 1.0, 0: 0.0}


class Goal(NamedTuple):
    """What a running experiment counts for each of its users."""

    event_type: str | None = None
    """None for what they take from its lists."""
    sums_revenue: bool = False
    is_interleaved: bool = False


class CreditRules(NamedTuple):
    placements: Collection[int]
    goals: Mapping[int, Goal]
    revenue_types: Collection[str]
    poor_rating: float
    """A rating below it is a dislike."""
    price_of: Callable[[int], float]
    """By item key, and 0 for an item without one."""
    groups: Integers
    """By item key, a number for its group of variants."""


def credit_next(store: ListStore, change: ListsChange, rules: CreditRules, seconds: float) -> bool:
    """Work off the next entries that are at least so old. Returns whether there were any."""
    entries, change.cursor.position = due_entries(store.store, change.cursor.position, seconds)
    for _, run in groupby(entries, type):
        actions: list[Action] = []
        for entry in run:
            if isinstance(entry, Move):
                follow_move(change.connection, entry)
            else:
                actions += _actions_since(entry, change.cursor.earliest)
        if actions:
            _Round(change, rules).credit(actions)
    return bool(entries)


def _actions_since(entry: Actions, earliest: int) -> Iterator[Action]:
    """Most of an imported history is older than every list."""
    rows = entry.rows[(entry.rows["time"] // SECOND >= earliest) | (entry.rows["list"] != 0)]
    for user, item, kind, *details in rows.tolist():
        yield Action(entry.user_ids[user], item, entry.type_names[kind], *details)


class _Round:
    """Actions between two moves. What is found in the store is amended by what the round has counted."""

    def __init__(self, change: ListsChange, rules: CreditRules) -> None:
        self._change, self._rules = change, rules
        self._totals = Totals()
        self._marker = Marker(change, self._totals)
        self._members: dict[str, list[Member]] = {}
        self._outcomes: list[Member] = []
        self._credits: dict[tuple[str, int, int, str], tuple[int | None, bool, bool, int]] = {}
        self._last_stamps: dict[tuple[str, int, str], int] = {}
        self._firsts: dict[tuple[str, int], tuple[int, int]] = {}
        self._taken: set[tuple[str, int]] = set()

    def credit(self, actions: Sequence[Action]) -> None:
        connection, users = self._change.connection, {action.user for action in actions}
        if self._rules.goals:
            self._members = memberships(connection, users)
        concerned = users_with_lists(connection, users) | self._members.keys()
        actions = sorted(
            (action for action in actions if action.user in concerned), key=lambda each: each.time
        )
        findings = find_with_variants(
            connection, actions, self._rules.placements, self._rules.groups, self._lists
        )
        self._marker.load(action.list_id for action in actions)
        self._marker.load(
            each or 0 for found in findings for each in (found.first_credited, found.latest_showing)
        )
        for action, found in zip(actions, findings, strict=True):
            if not (found.is_repeat or self._is_repeat(action)):
                self._count(action, found)
        upsert(connection, credits, [(*key, *details) for key, details in self._credits.items()])
        add_members(connection, self._outcomes)
        self._marker.write()
        self._totals.write(self._change)

    def _lists(self, ids: Collection[int]) -> dict[int, ShownList]:
        self._marker.load(ids)
        return {each: shown for each in ids if (shown := self._marker.get(each))}

    def _is_repeat(self, action: Action) -> bool:
        user, item, name = action[:3]
        last = self._last_stamps.get((user, item, name)) if action.is_stamped else None
        is_close = last is not None and action.time - last <= REPEAT_MICROSECONDS
        return is_close or (user, item, action.time, name) in self._credits

    def _count(self, action: Action, found: Finding) -> None:
        user, item, name = action[:3]
        revenue, product = self._revenue_of(action), product_of(self._rules.groups, item)
        met_a_goal, list_id, is_take = self._count_goals(action, revenue), None, False
        if credited := self._list_for(action, product, found):
            shown, position = credited
            list_id, is_take = shown.id, self._is_interest(action)
            self._firsts.setdefault((user, product), (list_id, action.time))
            self._marker.mark_shown(list_id, np.array([position]))
            self._totals.add_action(shown, position, name, action.value, revenue)
            if is_take:
                is_first = not found.has_taken and (user, product) not in self._taken
                self._taken.add((user, product))
                if self._marker.mark_taken(list_id, position, is_first_take=is_first):
                    self._count_take(user, shown, position)
        if credited or met_a_goal:
            self._credits[user, item, action.time, name] = (
                list_id,
                action.is_stamped,
                is_take,
                int(self._change.now),
            )
            if action.is_stamped:
                self._last_stamps[user, item, name] = action.time

    def _list_for(self, action: Action, product: int, found: Finding) -> tuple[ShownList, int] | None:
        """The list, and the item's position in it."""
        first, first_at = found.first_credited, found.first_credited_at
        if first is None or first_at is None:
            first, first_at = self._firsts.get((action.user, product), (0, 0))
        follows_up = 0 <= action.time // SECOND - first_at // SECOND <= _FOLLOW_UP_SECONDS
        for list_id in action.list_id, first * follows_up, found.latest_showing or 0:
            shown = self._marker.get(list_id)
            if shown and shown.user_id == action.user and shown.placement in self._rules.placements:
                products = [product_of(self._rules.groups, key) for key in shown.entries["item"].tolist()]
                if product in products:
                    return shown, products.index(product)
        return None

    def _revenue_of(self, action: Action) -> float:
        if action.type not in self._rules.revenue_types:
            return 0.0
        return (
            action.value * self._rules.price_of(action.item_key)
            if math.isnan(action.revenue)
            else action.revenue
        )

    def _is_interest(self, action: Action) -> bool:
        if action.type == RATING:
            return action.value >= self._rules.poor_rating
        return action.type not in _NO_INTEREST

    def _count_goals(self, action: Action, revenue: float) -> bool:
        counted = len(self._outcomes)
        for member in self._members.get(action.user, ()):
            goal = self._rules.goals.get(member.experiment)
            if goal and goal.event_type == action.type and action.time // SECOND >= member.first_at:
                self._outcomes.append(member._replace(lists=0, outcome=revenue if goal.sums_revenue else 1.0))
        return len(self._outcomes) > counted

    def _count_take(self, user: str, shown: ShownList, position: int) -> None:
        if (goal := self._rules.goals.get(shown.experiment)) and goal.event_type is None:
            team = int(shown.entries["flags"][position]) & (FIRST_TEAM | SECOND_TEAM)
            outcome = _LEAD_OF_TEAM[team] if goal.is_interleaved else 1.0
            self._outcomes.append(Member(user, shown.experiment, shown.arm, shown.at, 0, outcome))
