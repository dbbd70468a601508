"""Every item's content vector as it is now: those of the fit, and over them what has been posted since."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from ...arrays import Floats, Integers, Mask, freeze
from ...data.content import ItemContent, ItemTerms
from ...data.vocabulary import Vocabulary
from ...kernels.lists.neighbours import VIEWS, best_of_views
from ...kernels.lists.terms import sparse_times_sparse, take_rows, weightiest_terms
from ...kernels.rows import Rows
from ..scratch import summed_rows, zeroed_array
from .item_vectors import ItemVectors

_LONE_WORD = 0.02  # what a shared word counts if nothing else agrees, so that it still breaks a tie


@dataclass(frozen=True)
class ContentIndex:
    vocabulary: Vocabulary
    fitted: ItemVectors
    fitted_digests: Integers
    edited: Integers = field(default_factory=lambda: np.zeros(0, np.int32))  # ascending
    edits: ItemVectors = field(default_factory=ItemVectors)
    digests: Mapping[int, int] = field(default_factory=dict)  # of the edited items

    def __post_init__(self) -> None:
        freeze(self)

    def with_contents(self, contents: Mapping[int, ItemContent]) -> Self:
        """Content that it already has costs next to nothing."""
        if not len(self.vocabulary):
            return self
        changed = {
            item: content for item, content in contents.items() if content.digest() != self._digest(item)
        }
        if not changed:
            return self
        terms, items = ItemTerms.of(changed.values()), np.fromiter(changed, np.int32)
        earlier = self.edits.by_item.to_scipy(len(self.vocabulary))
        edited, rows = np.unique(np.append(items, self.edited), return_index=True)
        vectors = sparse.vstack((self.vocabulary.vectors(terms), earlier), format="csr")[rows]
        digests = {**self.digests, **dict(zip(changed, terms.digests.tolist(), strict=True))}
        return replace(self, edited=edited, edits=ItemVectors.of(vectors), digests=digests)

    def take(self, items: Integers) -> Rows:
        fitted, edits = self.fitted.by_item, self.edits.by_item
        arrays = (
            fitted.starts,
            fitted.columns,
            fitted.values,
            self.edited,
            edits.starts,
            edits.columns,
            edits.values,
        )
        taken = take_rows(items.astype(np.int32, copy=False), *arrays)
        for array in taken:  # To Numba they are then the same kind of array as a model's.
            array.setflags(write=False)
        return Rows(*taken)

    def sum_of(self, items: Integers, views: Floats) -> tuple[Integers, Floats]:
        """The terms of these items, and a row of their weighted sums for each view."""
        places = np.arange(len(items), dtype=np.int32)
        return summed_rows(self.take(items), len(self.vocabulary), places, views)[:2]

    def add_dots(self, rows: Rows, terms: Integers, sums: Floats, table: Floats) -> None:
        """The product of each row of `sums` with each of `rows`, to the first rows of the table."""
        slots = zeroed_array("terms", len(self.vocabulary))
        sparse_times_sparse(rows.starts, rows.columns, rows.values, terms, sums, slots, table)

    def closest(
        self, terms: Integers, sums: Floats, allowed: Mask, quotas: Integers, width: int, budget: int
    ) -> Integers:
        """For each view, allowed items that share its weightiest terms. It reads about `budget` entries."""
        found = self._matches(terms, sums, float(budget))
        return np.concatenate([best_of_views(items, dots, allowed, quotas, width) for items, dots in found])

    def cosines(self, item: int, size: int) -> Floats:
        """With each of the first `size` items. The best shared word counts only as far as the rest agrees.

        One rare word is often a name, or has two meanings.
        """
        found, row = np.zeros(size, np.float32), self.take(np.array([item]))
        if len(row.columns):
            # The first view has all of the item's terms, and each other view one of its weightiest words.
            views, is_word = np.zeros((VIEWS, len(row.values)), np.float32), self.vocabulary.is_word
            views[0] = row.values
            if len(is_word):
                words = np.flatnonzero(is_word[row.columns])
                words = words[np.argsort(-row.values[words], kind="stable")[: VIEWS - 1]]
                views[1 + np.arange(len(words)), words] = row.values[words]
            (fitted, dots), *edited = self._matches(row.columns.copy(), views, np.inf)
            found[fitted], found[self.edited] = _discount_best_word(dots), 0
            for items, dots in edited:
                found[items] = _discount_best_word(dots)
        return found

    def has_terms(self, size: int) -> Mask:
        """Which of the first `size` items have any term."""
        is_described = np.zeros(size, np.bool_)
        is_described[: len(self.fitted.by_item)] = np.diff(self.fitted.by_item.starts) > 0
        is_described[self.edited] = np.diff(self.edits.by_item.starts) > 0
        return is_described

    def _matches(self, terms: Integers, sums: Floats, budget: float) -> Iterator[tuple[Integers, Floats]]:
        for vectors in (self.fitted, self.edits)[: 1 + bool(len(self.edited))]:
            read = weightiest_terms(terms, sums, vectors.by_term.starts, budget)
            items, dots, _ = summed_rows(vectors.by_term, len(vectors.by_item), *read)
            yield items if vectors is self.fitted else self.edited[items], dots

    def _digest(self, item: int) -> int:
        fitted = int(self.fitted_digests[item]) if item < len(self.fitted_digests) else 0
        return self.digests.get(item, fitted)


def _discount_best_word(dots: Floats) -> Floats:
    word = dots[1:].max(axis=0)
    rest = dots[0] - word
    agreement = (rest + 1e-4) / (1 - word + 1e-4)  # It is 1 if that word is all that both have.
    discounted: Floats = rest + word * np.maximum(agreement, _LONE_WORD)
    return discounted
