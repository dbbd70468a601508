"""A row for each user in each running experiment."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from ..db.list_tables import members
from ..db.many_rows import ADD, rows_by_key, upsert
from .store import ListStore

IN_SEVERAL_ARMS = -1
"""The arm of a user who is left out, since a merge has put them in more than one."""


class Member(NamedTuple):
    user_id: str
    experiment: int
    arm: int
    first_at: int
    """The `at` of their first list."""
    lists: int
    outcome: float
    """Their takes, goals or revenue. With interleaving, the second arm's takes less the first's."""

    def joined(self, other: "Member") -> "Member":
        arm = self.arm if self.arm == other.arm else IN_SEVERAL_ARMS
        sums = self.lists + other.lists, self.outcome + other.outcome
        return Member(self.user_id, self.experiment, arm, min(self.first_at, other.first_at), *sums)


class OutcomeCount(NamedTuple):
    arm: int
    outcome: float
    users: int
    lists: int


def add_members(connection: Connection, added: Iterable[Member]) -> None:
    """Each is `joined` with what is there, and with any other of the same user."""
    rows: dict[tuple[str, int], Member] = {}
    for member in added:
        known = rows.get(key := (member.user_id, member.experiment))
        rows[key] = known.joined(member) if known else member
    upsert(
        connection,
        members,
        list(rows.values()),
        arm=f"CASE WHEN {{old}} = {{new}} THEN {{old}} ELSE {IN_SEVERAL_ARMS} END",
        first_at="CASE WHEN {old} < {new} THEN {old} ELSE {new} END",
        lists=ADD,
        outcome=ADD,
    )


def memberships(connection: Connection, users: Collection[str]) -> dict[str, list[Member]]:
    found = defaultdict(list)
    for row in rows_by_key(connection, members, [(user,) for user in users]):
        found[row[0]].append(Member(*row))
    return dict(found)


def count_outcomes(lists: ListStore, experiment: int) -> list[OutcomeCount]:
    columns = members.c.arm, members.c.outcome
    query = select(*columns, func.count(), func.sum(members.c.lists)).where(
        members.c.experiment == experiment
    )
    with lists.database.reading() as connection:
        rows = connection.execute(query.group_by(*columns))
        return [OutcomeCount(arm, outcome, users, int(shown)) for arm, outcome, users, shown in rows]
