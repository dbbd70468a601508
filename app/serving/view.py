"""A model and the catalogue at one revision, translating between ids, keys and the core's indices."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rankfill._core.arrays import Integers, Mask
from rankfill._core.codes import UNDATED
from rankfill._core.data.actions import believable_times
from rankfill._core.data.content import ItemContent
from rankfill._core.recommend.live.state import NewItems
from rankfill._core.recommend.query import Query
from rankfill._core.recommend.recommender import Recommender

from ..store.activity import GONE
from ..store.live import ItemRow
from ..store.snapshots.snapshot import index_by_key
from .active_model import LoadedModel
from .catalogue import Catalogue
from .user_cache import UserCache

_REMEMBERED_MASKS = 32
_TOO_FEW_FOR_A_BACKFILL = 100


class Person(NamedTuple):
    """Someone who is asking, as the model sees them."""

    query: Query
    basis: str | None
    """None if the model can say nothing about them."""
    properties: Mapping[str, Any] = MappingProxyType({})


@dataclass(frozen=True)
class View:
    """The model's items come first, then all other keys in order. So an index lasts as long as the model."""

    loaded: LoadedModel
    catalogue: Catalogue
    recommender: Recommender
    item_keys: Integers
    item_index: Integers
    """By item key. Its last entry is -1, and stands for every key that is newer than the view."""
    visible: Mask
    folded: UserCache[Person] = field(default_factory=UserCache)
    """Only fold-ins are worth keeping. To free an entry for every user would stall each change of view."""
    _masks: dict[int, tuple[Mask, Mask]] = field(default_factory=dict)

    @classmethod
    def of(cls, loaded: LoadedModel, catalogue: Catalogue, earlier: "View | None" = None) -> Self:
        """An `earlier` view of the same model hands down its trend and its content."""
        unseen = np.ones(len(catalogue.exists), np.bool_)
        unseen[loaded.item_keys] = unseen[0] = False
        keys = np.concatenate((loaded.item_keys, np.flatnonzero(unseen)))
        factors = loaded.model.factor_model
        counts, sums = (
            column[keys[len(factors.items) :]] for column in (catalogue.rating_counts, catalogue.rating_sums)
        )
        new_items = NewItems(counts, np.where(counts, sums / np.maximum(counts, 1), factors.scale.mean))
        trend, content = (
            (earlier.recommender.live.trend, earlier.recommender.live.content) if earlier else (None, None)
        )
        variants = loaded.model.list_model.variants(len(keys), catalogue.groups[keys])
        recommender = loaded.model.recommender(new_items, trend, content, variants)
        return cls(
            loaded, catalogue, recommender, keys, index_by_key(keys, len(unseen)), catalogue.visible[keys]
        )

    def with_content(self, rows: Sequence[ItemRow]) -> Self:
        """With what these items' rows say, where the model has not read it."""
        live = self.recommender.live
        if not len(live.content.vocabulary) or not rows:
            return self
        items = self.indices_of_keys(np.array([row.key for row in rows])).tolist()
        contents = (ItemContent(row.title, row.description, row.tags, row.properties) for row in rows)
        content = live.content.with_contents(dict(zip(items, contents, strict=True)))
        if content is live.content:
            return self
        return replace(
            self,
            recommender=self.loaded.model.recommender(live.new_items, live.trend, content, live.variants),
            folded=UserCache(),
        )

    def count_activity(self, actions: NDArray[Any]) -> None:
        """Bring the trend up to date. Every view of this model shares it."""
        live, is_gone = self.recommender.live, actions["item"] == GONE
        is_vote = ~(is_gone | live.liking.is_dislike(actions["rating"]))
        if len(actions) > _TOO_FEW_FOR_A_BACKFILL:
            is_vote &= _is_live(actions)
        if len(votes := actions[is_vote]):
            live.trend.count(
                votes["user"], live.leaders_of(self.indices_of_keys(votes["item"])), votes["time"]
            )
        if len(gone := actions["user"][is_gone]):
            rows = self.loaded.user_index[gone[gone < len(self.loaded.user_index)]]
            live.trend.forget(gone, rows[rows >= 0])

    def is_fitted(self, indices: Integers) -> Mask:
        return (indices >= 0) & (indices < len(self.recommender.model.items))

    def indices_of_keys(self, keys: Integers) -> Integers:
        return self.item_index.take(keys, mode="clip")

    def indices_of(self, items: Iterable[str]) -> Integers:
        """-1 for an id that is not in the catalogue."""
        key_of = self.catalogue.key_of
        return self.indices_of_keys(np.array([key_of.get(item, 0) for item in items], np.int64))

    def named(self, indices: Integers) -> list[tuple[str, str | None]]:
        """The id and the title of each."""
        ids, titles = self.catalogue.ids, self.catalogue.titles
        return [(ids[key], titles[key]) for key in self.item_keys[indices].tolist()]

    def mask_of(self, indices: Integers) -> Mask:
        mask = np.zeros(len(self.item_keys), np.bool_)
        mask[indices[indices >= 0]] = True
        return mask

    def by_index(self, by_key: Mask) -> Mask:
        """A filter's mask stays the same object while nothing changes, so its reordering is remembered."""
        if by_key.flags.writeable:  # It was made for one request.
            return by_key.take(self.item_keys)
        if (known := self._masks.get(id(by_key))) is None:
            if len(self._masks) >= _REMEMBERED_MASKS:
                self._masks.clear()
            known = self._masks[id(by_key)] = by_key, by_key[self.item_keys]
        return known[1]


def _is_live(actions: NDArray[Any]) -> Mask:
    """Each write is judged alone, so that it is no matter how many of them a replica reads at once."""
    is_live = np.ones(len(actions), np.bool_)
    _, starts, sizes = np.unique(actions["revision"], return_index=True, return_counts=True)
    for write in np.flatnonzero(sizes > _TOO_FEW_FOR_A_BACKFILL):
        rows = slice(starts[write], starts[write] + sizes[write])
        is_live[rows] = believable_times(actions["time"][rows]) != UNDATED
    return is_live
