"""Working off the credit log: each action goes to the list that it names, or that last showed its item.

The cursor moves in the same transaction as the totals. So an action counts once, whatever is killed and
however many replicas are at it.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rankfill._core.arrays import Integers
from rankfill._core.codes import DISMISS, SECOND
from rankfill._core.feedback.entries import FIRST_TEAM, SECOND_TEAM

from ..credit_log import RATING, Actions, Move, due_entries
from ..db.list_tables import credits
from ..db.many_rows import upsert
from .finding import (
    REPEAT_MICROSECONDS,
    Action,
    EarlierCredits,
    earlier_credits,
    users_with_lists,
    without_counted,
)
from .marking import Marker
from .members import Member, add_members, memberships
from .moving import follow_move
from .rows import DAY, ShownList
from .showings import latest_showings
from .store import ListsChange, ListStore
from .totals import Totals
from .variants import product_of, products_of

# How long the list that got a user's first credit for an item gets their further actions with it.
_FOLLOW_UP_SECONDS = 7 * DAY
# Less counts as none. A lift against it could be infinite.
_LEAST_REVENUE = 1e-18
_NO_INTEREST = DISMISS, "impression"
_LEAD_OF_TEAM = {FIRST_TEAM: -1.0, SECOND_TEAM: 1.0, 0: 0.0}
# One transaction takes on about this many actions. More would keep lists waiting to be written.
_ACTIONS_AT_ONCE = 5_000
# In that measure, the cost of a merge or an erasure,
_MOVE_COST = 25
# and of an action that is older than every list, and so is only passed over.
_OLD_ACTION_COST = 0.02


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


def credit_next(store: ListStore, change: ListsChange, rules: CreditRules, seconds: float, last: int) -> bool:
    """Work off the next entries that are at least so old, up to a position. Returns whether more may be."""
    actions: list[Action] = []
    cursor, cost, has_more = change.cursor, 0.0, False
    for entry in due_entries(store.store, cursor.position, last, seconds):
        if isinstance(entry, Move):
            # Other users' actions can as well be credited after it.
            if any(action.user in (entry.source, entry.target) for action in actions):
                _Round(change, rules).credit(actions)
                actions = []
            if has_more := not follow_move(change.connection, entry):
                break
            cost += _MOVE_COST
        else:
            actions += (recent := list(_actions_since(entry, cursor.earliest)))
            cost += max(len(recent), _OLD_ACTION_COST * len(entry.rows), 1)
        cursor.position = entry.position
        if has_more := cost >= _ACTIONS_AT_ONCE:
            break
    if actions:
        _Round(change, rules).credit(actions)
    return has_more


def _actions_since(entry: Actions, earliest: int) -> Iterator[Action]:
    """Most of an imported history is older than every list."""
    rows = entry.rows[(entry.rows["time"] // SECOND >= earliest) | (entry.rows["list"] != 0)]
    for user, item, kind, *details in rows.tolist():
        yield Action(entry.user_ids[user], item, entry.type_names[kind], *details)


class _Round:
    """Some actions. What is found in the store is amended by what the round has counted."""

    def __init__(self, change: ListsChange, rules: CreditRules) -> None:
        self._change, self._rules = change, rules
        self._totals = Totals()
        self._marker = Marker(change, self._totals)
        self._members: dict[str, list[Member]] = {}
        self._outcomes: list[Member] = []
        self._credits: dict[tuple[str, int, int, str], tuple[int | None, bool, bool, int]] = {}
        self._last_stamps: dict[tuple[str, int, str], int] = {}
        self._earlier = EarlierCredits({}, set())

    def credit(self, actions: Sequence[Action]) -> None:
        connection, users = self._change.connection, {action.user for action in actions}
        if self._rules.goals:
            self._members = memberships(connection, users)
        concerned = users_with_lists(connection, users) | self._members.keys()
        actions = without_counted(connection, [action for action in actions if action.user in concerned])
        actions.sort(key=lambda action: action.time)
        self._earlier = earlier_credits(connection, actions, self._rules.groups)
        latest = latest_showings(connection, actions, self._rules.placements, self._rules.groups)
        firsts = (list_id for _, list_id in self._earlier.firsts.values())
        self._marker.load([*(action.list_id for action in actions), *firsts, *latest.values()])
        for action in actions:
            if not self._is_repeat(action):
                self._count(action, latest.get((action.user, action.item_key, action.time), 0))
        upsert(connection, credits, [(*key, *details) for key, details in self._credits.items()])
        add_members(connection, self._outcomes)
        self._marker.write()
        self._totals.write(self._change)

    def _is_repeat(self, action: Action) -> bool:
        user, item, name = action[:3]
        last = self._last_stamps.get((user, item, name)) if action.is_stamped else None
        is_close = last is not None and action.time - last <= REPEAT_MICROSECONDS
        return is_close or (user, item, action.time, name) in self._credits

    def _count(self, action: Action, latest_showing: int) -> None:
        user, item, name = action[:3]
        revenue, product = self._revenue_of(action), product_of(self._rules.groups, item)
        met_a_goal, list_id, is_take = self._count_goals(action, revenue), None, False
        if credited := self._list_for(action, product, latest_showing):
            shown, position = credited
            list_id, is_take = shown.id, self._is_interest(action)
            self._earlier.firsts.setdefault((user, product), (action.time, list_id))
            self._marker.mark_shown(list_id, np.array([position]))
            self._totals.add_action(shown, position, name, action.value, revenue)
            if is_take:
                is_first = (user, product) not in self._earlier.taken
                self._earlier.taken.add((user, product))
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

    def _list_for(self, action: Action, product: int, latest_showing: int) -> tuple[ShownList, int] | None:
        """The list, and the item's position in it."""
        first_at, first = self._earlier.firsts.get((action.user, product), (0, 0))
        follows_up = 0 <= action.time // SECOND - first_at // SECOND <= _FOLLOW_UP_SECONDS
        for list_id in action.list_id, first * follows_up, latest_showing:
            shown = self._marker.get(list_id)
            if shown and shown.user_id == action.user and shown.placement in self._rules.placements:
                is_it = products_of(self._rules.groups, shown.entries["item"]) == product
                if is_it.any():
                    return shown, int(is_it.argmax())
        return None

    def _revenue_of(self, action: Action) -> float:
        if action.type not in self._rules.revenue_types:
            return 0.0
        revenue = action.revenue
        if math.isnan(revenue):
            revenue = action.value * self._rules.price_of(action.item_key)
        return revenue if revenue >= _LEAST_REVENUE else 0.0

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
