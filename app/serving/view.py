"""A model and the catalogue at one revision, translating between ids, keys and the core's indices."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from rankfill._core.arrays import Floats, Integers, Mask
from rankfill._core.recommend.profile import UserProfile
from rankfill._core.recommend.recommender import NewItems, Recommender

from ..store.snapshots.snapshot import index_by_key
from .active_model import LoadedModel
from .catalogue import Catalogue
from .user_cache import UserCache


class Query(NamedTuple):
    person: UserProfile
    basis: str | None
    """None if the model can say nothing about them."""


@dataclass(frozen=True)
class View:
    """The model's items come first, and then those that it has not seen."""

    loaded: LoadedModel
    catalogue: Catalogue
    recommender: Recommender
    item_keys: Integers
    item_index: Integers
    """By item key. Its last entry is -1, and stands for every key that is newer than the view."""
    visible: Mask
    folded: UserCache[Query] = field(default_factory=UserCache)
    """Only fold-ins are worth keeping. To free an entry for every user would stall each change of view."""

    @classmethod
    def of(cls, loaded: LoadedModel, catalogue: Catalogue) -> Self:
        unseen = catalogue.exists.copy()
        unseen[loaded.item_keys] = False
        new_keys = np.flatnonzero(unseen)
        counts = catalogue.rating_counts[new_keys]
        means = np.where(
            counts,
            catalogue.rating_sums[new_keys] / np.maximum(counts, 1),
            loaded.model.factor_model.scale.mean,
        )
        keys = np.concatenate((loaded.item_keys, new_keys))
        recommender = loaded.model.recommender(NewItems(counts, means))
        return cls(
            loaded, catalogue, recommender, keys, index_by_key(keys, len(unseen)), catalogue.visible[keys]
        )

    def query_for(self, items: Integers, ratings: Floats, row: int = -1) -> Query:
        """Someone with these ratings, who is folded in unless they have a row in the model."""
        basis = "model" if row >= 0 else "fold_in" if self.is_fitted(items).any() else None
        return Query(self.recommender.person(items, ratings, row), basis)

    def is_fitted(self, indices: Integers) -> Mask:
        return (indices >= 0) & (indices < len(self.loaded.item_keys))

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

    def eligible(
        self, tags: Iterable[str] = (), exclude: list[str] | None = None, only: list[str] | None = None
    ) -> Mask:
        """The visible items that have every tag, are not excluded, and are among `only` if it is given."""
        eligible = self.visible
        for tag in set(tags):
            eligible = eligible & self._mask(self.indices_of_keys(self.catalogue.keys_tagged(tag)))
        if exclude:
            eligible = eligible & ~self._mask(self.indices_of(exclude))
        if only is not None:
            eligible = eligible & self._mask(self.indices_of(only))
        return eligible

    def _mask(self, indices: Integers) -> Mask:
        mask = np.zeros(len(self.item_keys), np.bool_)
        mask[indices[indices >= 0]] = True
        return mask
