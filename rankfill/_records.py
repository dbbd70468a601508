"""The ratings and events of a fit on one numbering of users and items: what a store is to the service."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankfill._core.arrays import Integers, Mask
from rankfill._core.codes import DISMISS, RATING, UNDATED
from rankfill._core.data.actions import Actions, kinds_of, sampled_users
from rankfill._core.data.content import ItemTerms
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.groups import NO_GROUP
from rankfill._core.data.ids import Ids
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.recommend.users.history import History
from rankfill._events import EventLog, Events
from rankfill._items import Items
from rankfill._ratings import Ratings
from rankfill._users import DescribedUsers


@dataclass(frozen=True)
class Records:
    """Numbered as a snapshot of a store is, so that the same data gives the same model."""

    users: Ids
    items: Ids  # those with a history, then those with only content, and then the rest
    ratings: RatingMatrix  # it has a column for each item with a history
    rating_times: Integers  # empty if no rating has one
    events: EventLog  # by user and then by time
    types: NDArray[np.str_]
    hidden: Mask
    groups: Integers | None = None  # of each item
    described: DescribedUsers | None = None

    @classmethod
    def of(
        cls, ratings: Ratings, events: Events, catalogue: Items, described: DescribedUsers | None = None
    ) -> Records:
        users = Ids.union([ratings._users.values, events._users.values], "user")
        items, with_history = _numbered_items(ratings, events, catalogue)

        def indices(table: Ratings | Events, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
            of_users, of_items = users.find(table._users.values), items.find(table._items.values)
            return of_users.astype(np.int32)[rows], of_items.astype(np.int32)[columns]

        given, log = ratings._matrix, events._log
        cells = indices(ratings, given.users, given.items)
        moved = RatingMatrix.from_triplets(*cells, np.arange(len(given)), (len(users), with_history))
        order = moved.values.astype(np.intp)
        times = np.zeros(0, np.int64) if ratings._times is None else ratings._times[order]
        log = EventLog(*indices(events, log.users, log.items), log.types, log.values, log.times).in_order()
        hidden = np.zeros(len(items), np.bool_)
        hidden[items.find(catalogue._items.values)] = catalogue._hidden
        groups = np.full(len(items), NO_GROUP, np.int32)
        groups[items.find(catalogue._items.values)] = catalogue._groups
        return cls(
            users,
            items,
            moved.with_values(given.values[order]),
            times,
            log,
            events._types.values,
            hidden,
            groups if np.any(groups != NO_GROUP) else None,
            described,
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], shape: tuple[int, int]) -> Records:
        """A file of the first format has only ids and undated ratings."""
        users, items = Ids(arrays["ids.users"], "user"), Ids(arrays["ids.items"], "item")
        ratings = RatingMatrix.from_triplets(
            arrays["ratings.users"], arrays["ratings.items"], arrays["ratings.values"], shape
        )
        if int(arrays["format"]) == 1:
            none, hidden = Events([], []), np.zeros(len(items), np.bool_)
            return cls(users, items, ratings, np.zeros(0, np.int64), none._log, none._types.values, hidden)
        log = EventLog(*(arrays[name] for name in _EVENT_ARRAYS))
        times, types, hidden = arrays["ratings.times"], arrays["ids.event_types"], arrays["catalogue.hidden"]
        return cls(
            users,
            items,
            ratings,
            times,
            log,
            types,
            hidden,
            arrays.get("catalogue.groups"),
            DescribedUsers.from_arrays(arrays),
        )

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        optional = {} if self.groups is None else {"catalogue.groups": self.groups}
        optional |= self.described.to_arrays() if self.described else {}
        return dict(zip(_EVENT_ARRAYS, self.events, strict=True)) | {
            **optional,
            "ids.users": self.users.values,
            "ids.items": self.items.values,
            "ids.event_types": self.types,
            "ratings.users": self.ratings.users,
            "ratings.items": self.ratings.items,
            "ratings.values": self.ratings.values,
            "ratings.times": self.rating_times,
            "catalogue.hidden": self.hidden,
        }

    def dataset(self, catalogue: Items) -> Dataset:
        ratings, events, content = self.ratings, self.events, self._content(catalogue)
        groups = None if self.groups is None else self.groups[: len(content) if content else ratings.shape[1]]
        properties = self.described.renumbered(self.users) if self.described else None
        if not len(events.users) and not len(self.rating_times):
            return Dataset(ratings, content=content, groups=groups, user_properties=properties)
        types = tuple(name for name in self.types.tolist() if name != DISMISS)
        kinds = kinds_of(self.types.tolist(), types)[events.types]
        is_sampled = sampled_users(self.users.values, len(ratings) + len(kinds))
        kept = is_sampled[np.concatenate((events.users, ratings.users))]

        def concatenate(of_events: NDArray[Any], of_ratings: NDArray[Any]) -> NDArray[Any]:
            both: NDArray[Any] = np.concatenate((of_events, of_ratings))[kept]
            return both

        log = Actions.of(
            concatenate(events.users, ratings.users),
            concatenate(events.items, ratings.items),
            concatenate(kinds, np.full(len(ratings), RATING, np.int16)),
            concatenate(events.values, ratings.values),
            concatenate(events.times, self._times),
            ratings.shape,
            types,
        )
        return Dataset(ratings, log, content, int(np.count_nonzero(~kept[: len(kinds)])), groups, properties)

    def history_of(self, user: int) -> tuple[History, EventLog]:
        """The user's ratings and events. The user -1 has none."""
        rated, acted = (
            slice(0) if user < 0 else slice(*starts[user : user + 2])
            for starts in (self.ratings.pattern.user_starts, self._event_starts)
        )
        ratings = History.of_ratings(
            self.ratings.items[rated], self.ratings.values[rated], self._times[rated]
        )
        return ratings, self.events.take(acted)

    def users_of(self, items: Integers) -> Integers:
        """Those who have a rating or an event of any of these."""
        return np.concatenate(
            [table.users[np.isin(table.items, items)] for table in (self.ratings, self.events)]
        )

    @cached_property
    def _times(self) -> Integers:
        return self.rating_times if len(self.rating_times) else np.broadcast_to(UNDATED, len(self.ratings))

    @cached_property
    def _event_starts(self) -> Integers:
        return np.searchsorted(self.events.users, np.arange(len(self.users) + 1))

    def _content(self, catalogue: Items) -> ItemTerms | None:
        terms = catalogue._terms
        if not len(terms.terms):
            return None
        # One more row, with no term, stands for each item that the catalogue lacks.
        padded = ItemTerms(
            np.append(terms.starts, terms.starts[-1]),
            terms.terms,
            terms.fields,
            np.pad(terms.digests, (0, 1)),
        )
        rows = np.full(len(self.items), len(terms))
        rows[self.items.find(catalogue._items.values)] = np.arange(len(terms))
        is_fitted = (np.arange(len(rows)) < self.ratings.shape[1]) | (padded.digests[rows] != 0)
        return padded.take(rows[is_fitted])


_EVENT_ARRAYS = ("events.users", "events.items", "events.types", "events.values", "events.times")


def _numbered_items(ratings: Ratings, events: Events, catalogue: Items) -> tuple[Ids, int]:
    """All the items, and how many of them have a history."""
    every = Ids.union([ratings._items.values, events._items.values, catalogue._items.values], "item")
    has_history, has_content = np.zeros((2, len(every)), np.bool_)
    has_history[every.find(ratings._items.values)] = has_history[every.find(events._items.values)] = True
    has_content[every.find(catalogue._items.values)] = catalogue._terms.digests != 0
    order = np.lexsort((~(has_history | has_content), ~has_history))
    return Ids(every.values[order], "item"), int(has_history.sum())
