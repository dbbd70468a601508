"""Adding what one transaction has recorded or credited to the daily totals, and to what placements learn."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankfill._core.feedback.entries import ENTRY, FIRST, OUTCOME, RATED
from rankfill._core.feedback.take_rate import PLACES

from ..db.list_tables import daily_actions, daily_lists, daily_places
from ..db.many_rows import ADD, REPLACE, rows_by_key, upsert
from . import sketch
from .feedback import add_outcomes
from .rows import DAY, ShownList
from .store import ListsChange


class Totals:
    """Everything counts under the day of its list. The last of `PLACES` stands for all later ones too."""

    def __init__(self) -> None:
        self._users: defaultdict[tuple[int, int], list[str | None]] = defaultdict(list)
        self._shown: Counter[tuple[int, int, int]] = Counter()
        self._taken: Counter[tuple[int, int, int]] = Counter()
        self._revenue: defaultdict[tuple[int, int, int], float] = defaultdict(float)
        self._actions: defaultdict[tuple[int, int, str], list[float]] = defaultdict(lambda: [0, 0.0, 0.0])
        self._showings: defaultdict[int, list[NDArray[Any]]] = defaultdict(list)
        self._takes: defaultdict[int, list[tuple[int, ...]]] = defaultdict(list)

    def add_lists(self, lists: Sequence[ShownList]) -> None:
        by_day = defaultdict(list)
        for shown in lists:
            by_day[shown.placement, shown.at // DAY].append(shown)
        for key, theirs in by_day.items():
            self._users[key] += [shown.user_id for shown in theirs]
            entries = np.frombuffer(b"".join([shown.packed for shown in theirs]), ENTRY)
            sizes = np.array([len(shown.packed) for shown in theirs]) // ENTRY.itemsize
            first_places = np.array([shown.first_place for shown in theirs])
            places = np.arange(len(entries)) + np.repeat(first_places - (sizes.cumsum() - sizes), sizes)
            is_shown = entries["shown"] > 0
            self._add_showings(*key, places[is_shown], entries[is_shown])

    def add_showings(self, shown: ShownList, positions: NDArray[Any], entries: NDArray[Any]) -> None:
        """Some entries of a list that was added before, which have come into view since."""
        self._add_showings(shown.placement, shown.at // DAY, shown.first_place + positions, entries)

    def add_action(self, shown: ShownList, position: int, name: str, value: float, revenue: float) -> None:
        sums = self._actions[shown.placement, shown.at // DAY, name]
        sums[:] = sums[0] + 1, sums[1] + value, sums[2] + revenue
        if revenue:
            self._revenue[_place_key(shown, position)] += revenue

    def add_take(self, shown: ShownList, position: int, *, teaches: bool) -> None:
        self._taken[_place_key(shown, position)] += 1
        if teaches:
            self._takes[shown.placement].append(
                (shown.first_place + position, *shown.entries[position].item())
            )

    def write(self, change: ListsChange) -> None:
        connection = change.connection
        self._write_lists(change)
        keys = sorted({*self._shown, *self._taken, *self._revenue})
        places = [(*key, self._shown[key], self._taken[key], self._revenue[key]) for key in keys]
        upsert(connection, daily_places, places, shown=ADD, taken=ADD, revenue=ADD)
        actions = [(*key, *sums) for key, sums in sorted(self._actions.items())]
        upsert(connection, daily_actions, actions, actions=ADD, value=ADD, revenue=ADD)
        for placement in sorted({*self._showings, *self._takes}):
            shown = np.concatenate([np.zeros(0, OUTCOME), *self._showings[placement]])
            add_outcomes(change, placement, shown, np.array(self._takes[placement], OUTCOME))

    def _add_showings(self, placement: int, day: int, places: NDArray[Any], entries: NDArray[Any]) -> None:
        for place, count in enumerate(np.bincount(np.minimum(places, PLACES - 1)).tolist(), start=1):
            if count:
                self._shown[placement, day, place] += count
        if (teaches := entries["flags"] & (FIRST | RATED) == FIRST | RATED).any():
            outcomes = np.empty(np.count_nonzero(teaches), OUTCOME)
            outcomes["place"], outcomes[list(ENTRY.names or ())] = places[teaches], entries[teaches]
            self._showings[placement].append(outcomes)

    def _write_lists(self, change: ListsChange) -> None:
        found = rows_by_key(change.connection, daily_lists, list(self._users))
        stored = {(placement, day): data for placement, day, _, data in found}
        rows = []
        for key, users in sorted(self._users.items()):
            seen = sketch.sketch_of({user for user in users if user is not None})
            if key in stored:
                seen = np.maximum(seen, sketch.unpack(stored[key]))
            rows.append((*key, len(users), sketch.pack(seen)))
        upsert(change.connection, daily_lists, rows, lists=ADD, users=REPLACE)


def _place_key(shown: ShownList, position: int) -> tuple[int, int, int]:
    return shown.placement, shown.at // DAY, min(shown.first_place + position + 1, PLACES)
