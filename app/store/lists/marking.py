"""Marking the items of stored lists as shown or as taken."""

from collections.abc import Iterable

import numpy as np

from rankfill._core.arrays import Integers
from rankfill._core.feedback.entries import FIRST, RATED, SHOWN, TAKEN

from ..db.list_tables import lists
from ..db.many_rows import REPLACE, rows_by_key, upsert
from .reading import LISTS_REMEMBERED, lists_of_visit
from .rows import ShownList
from .store import ListsChange
from .totals import Totals


class Marker:
    """The lists that one transaction looks at. Each mark counts towards the totals once."""

    def __init__(self, change: ListsChange, totals: Totals) -> None:
        self._connection, self._totals = change.connection, totals
        self._lists: dict[int, ShownList] = {}
        self._changed: set[int] = set()
        self._visits: dict[tuple[str, int, int], tuple[set[int], set[int]]] = {}

    def load(self, ids: Iterable[int]) -> None:
        wanted = [(list_id,) for list_id in set(ids) if list_id and list_id not in self._lists]
        self._lists |= {row[0]: ShownList(*row) for row in rows_by_key(self._connection, lists, wanted)}

    def get(self, list_id: int) -> ShownList | None:
        return self._lists.get(list_id)

    def mark_shown(self, list_id: int, positions: Integers) -> None:
        shown = self._lists[list_id]
        entries = shown.entries.copy()
        if not len(positions := positions[entries["shown"][positions] == 0]):
            return
        entries["shown"][positions] = SHOWN
        is_news = False
        if shown.user_id is not None:
            # Another list of the visit may have come into view since this one was served.
            visit_lists, seen = self._visit(shown.user_id, shown.placement, shown.visit)
            for position, item in zip(positions.tolist(), entries["item"][positions].tolist(), strict=True):
                if item in seen:
                    entries["flags"][position] &= ~np.uint8(FIRST)
                else:
                    is_news = True
                    seen.add(item)
            if len(visit_lists) >= LISTS_REMEMBERED:
                entries["flags"] &= ~np.uint8(RATED)
            if is_news:
                visit_lists.add(list_id)
        self._replace(
            shown._replace(packed=entries.tobytes(), is_informative=shown.is_informative or is_news)
        )
        self._totals.add_showings(shown, positions, entries[positions])

    def mark_taken(self, list_id: int, position: int, *, is_first_take: bool) -> bool:
        """Returns whether it had not been taken yet. Only a user's first take of an item teaches."""
        shown = self._lists[list_id]
        entries = shown.entries.copy()
        if (flags := entries["flags"][position]) & TAKEN:
            return False
        entries["flags"][position] |= TAKEN
        self._replace(shown._replace(packed=entries.tobytes(), is_informative=True))
        self._totals.add_take(shown, position, teaches=is_first_take and bool(flags & RATED))
        return True

    def write(self) -> None:
        changed = [self._lists[list_id] for list_id in sorted(self._changed)]
        upsert(self._connection, lists, changed, entries=REPLACE, is_informative=REPLACE)

    def _replace(self, shown: ShownList) -> None:
        self._lists[shown.id] = shown._replace(is_informative=bool(shown.is_informative))
        self._changed.add(shown.id)

    def _visit(self, user: str, placement: int, visit: int) -> tuple[set[int], set[int]]:
        """The visit's informative lists, and the items that they have shown."""
        if (key := (user, placement, visit)) not in self._visits:
            found = lists_of_visit(self._connection, *key)
            seen = {item for each in found for item, is_shown, *_ in each.entries.tolist() if is_shown}
            self._visits[key] = {each.id for each in found}, seen
        return self._visits[key]
