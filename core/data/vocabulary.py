"""The terms that a fit keeps, and item content as TF-IDF vectors over them."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers, Mask
from .content import TAGS_FIELD, TEXT_FIELD, ItemTerms
from .ratings import Pattern

# The commonest are kept. It bounds the size of a model.
_MOST_TERMS = 50_000
# Bounds the cost of comparing two items.
_MOST_TERMS_OF_AN_ITEM = 64
# Tags are common by design, and one rare word of a title would otherwise outweigh them all.
_TAG_WEIGHT = 2.0
# Pairs of items sampled to weigh the fields. More are steadier, and slower.
_PAIRS = 50_000
# As a share of the best field's, so that no field is ignored altogether.
_LEAST_FIELD_WEIGHT = 0.1
# If no field reaches this weight, who chose what tells none of them apart.
_INFORMATIVE_WEIGHT = 0.3


@dataclass(frozen=True)
class Vocabulary:
    terms: Integers = field(default_factory=lambda: np.zeros(0, np.uint32))  # ascending
    weights: Floats = field(default_factory=lambda: np.zeros(0, np.float32))
    is_word: Mask = field(default_factory=lambda: np.zeros(0, np.bool_))  # and not a tag or a property

    @classmethod
    def fit(cls, content: ItemTerms, chosen: Pattern | None = None, seed: int = 0) -> Self:
        """A term that one item alone has says nothing about any other.

        Given who chose what, a field whose terms do not go together in people's histories counts for little.
        """
        terms, first, counts = np.unique(content.terms, return_index=True, return_counts=True)
        kept = np.sort(np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts > 1), _MOST_TERMS)])
        described = np.count_nonzero(np.diff(content.starts))
        weights = np.log((described + 1) / counts[kept])
        weights[content.fields[first[kept]] == TAGS_FIELD] *= _TAG_WEIGHT
        vocabulary = cls(terms[kept], weights.astype(np.float32), content.fields[first[kept]] == TEXT_FIELD)
        fields = np.unique(content.fields[first[kept]], return_inverse=True)[1]
        if chosen is None or not len(chosen.users) or not fields.any():
            return vocabulary
        by_field = _field_weights(vocabulary.vectors(content), fields, chosen, seed)
        return replace(vocabulary, weights=(vocabulary.weights * by_field[fields]).astype(np.float32))

    def __len__(self) -> int:
        return len(self.terms)

    def vectors(self, content: ItemTerms) -> sparse.csr_array:
        """A row of unit length for each item, or an empty one."""
        shape = len(content), len(self)
        if not len(self):
            return sparse.csr_array(shape, dtype=np.float32)
        columns = np.minimum(np.searchsorted(self.terms, content.terms), len(self) - 1)
        known = self.terms[columns] == content.terms
        rows, columns = np.repeat(np.arange(len(content)), np.diff(content.starts))[known], columns[known]
        kept = np.arange(len(rows)) - np.searchsorted(rows, rows) < _MOST_TERMS_OF_AN_ITEM
        rows, columns = rows[kept], columns[kept]
        values = self.weights[columns]
        values = values / np.sqrt(np.bincount(rows, values**2))[rows]
        return sparse.csr_array((values.astype(np.float32), (rows, columns)), shape=shape)


def _field_weights(vectors: sparse.csr_array, fields: Integers, chosen: Pattern, seed: int) -> Floats:
    """By how much two items of one user are more alike in each field than two of different users."""
    rng = np.random.default_rng(seed)
    one, theirs = chosen.pairs_of_one_user(_PAIRS, rng)

    def likeness(other: Integers) -> Floats:
        differ = one != other
        shared = vectors[one[differ]].multiply(vectors[other[differ]]).sum(axis=0)
        by_field: Floats = np.bincount(fields, shared) / max(int(differ.sum()), 1)
        return by_field + 10 / _PAIRS

    weights: Floats = np.sqrt(np.maximum(1 - likeness(rng.permutation(theirs)) / likeness(theirs), 0))
    if (best := float(weights.max())) < _INFORMATIVE_WEIGHT:
        return np.ones(len(weights))
    weights /= best
    return weights.clip(_LEAST_FIELD_WEIGHT)
