"""What a site knows of its users, as terms that a regression can read."""

from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice
from typing import Self

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers, Mask
from .content import Property, name_hash

FILTERS_ONLY = "_"
"""A property whose name begins with this never informs a model."""

_MOST_OF_A_USER = 256  # values, so that long lists cannot take much memory
_MOST_TERMS = 512  # the commonest are kept: a regression's time grows with their cube
_FEWEST_USERS = 10  # of a term: a rarer one says little, and would tell of single people
_BANDS = 8  # of a number's range, equally full: more follow a curve better, with fewer users in each
_NO_HASHES = np.zeros(0, np.uint32)
_hash = lru_cache(1 << 16)(name_hash)


@dataclass(frozen=True)
class UserProperties:
    """An entry for each value of each user. A name, or a name with its value, is the hash of its text."""

    users: Integers
    names: Integers
    values: Integers
    numbers: Floats  # the value, or NaN if it is no number

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Mapping[str, Property]]]) -> Self | None:
        """From users in ascending order. None if none of them has a property that a model may read."""
        users, names, values, numbers = array("i"), array("I"), array("I"), array("d")
        for user, properties in rows:
            for name, value, number in _entries(properties):
                users.append(user)
                names.append(name)
                values.append(value)
                numbers.append(number)
        return cls(np.array(users), np.array(names), np.array(values), np.array(numbers)) if users else None

    def of_user(self, user: int) -> "UserProperties":
        rows = slice(*self.users.searchsorted(np.array([user, user + 1], self.users.dtype)))
        return UserProperties(self.users[rows], self.names[rows], self.values[rows], self.numbers[rows])


@dataclass(frozen=True)
class PropertyTerms:
    """A user has a term for each property that they have, for its value, and for the band of a number."""

    terms: Integers = field(default_factory=_NO_HASHES.copy)  # ascending
    names: Integers = field(default_factory=_NO_HASHES.copy)  # of each term's property
    banded: Integers = field(default_factory=_NO_HASHES.copy)  # the names of the numbers, ascending
    edges: Floats = field(default_factory=lambda: np.zeros((0, _BANDS - 1)))  # a row for each of those

    @classmethod
    def fit(cls, known: UserProperties) -> Self:
        is_number = ~np.isnan(known.numbers)
        banded, counts = np.unique(known.names[is_number], return_counts=True)
        banded = np.sort(banded[np.argsort(-counts, kind="stable")[: _MOST_TERMS // _BANDS]])
        cuts = np.arange(1, _BANDS) / _BANDS
        edges = np.array(
            [
                np.quantile(known.numbers[is_number & (known.names == name)], cuts, method="lower")
                for name in banded
            ]
        ).reshape(-1, _BANDS - 1)
        _, names, found = cls(banded=banded, edges=edges)._terms_in(known)
        terms, first, counts = np.unique(found, return_index=True, return_counts=True)
        # A name goes before its values on a tie, since they are measured against it.
        commonest = np.lexsort((terms != names[first], -counts))
        kept = np.sort(commonest[: min(np.count_nonzero(counts >= _FEWEST_USERS), _MOST_TERMS)])
        return cls(terms[kept], names[first[kept]], banded, edges)

    def __len__(self) -> int:
        return len(self.terms)

    def select(self, keep: Mask) -> "PropertyTerms":
        is_used = np.isin(self.banded, self.names[keep])
        return PropertyTerms(self.terms[keep], self.names[keep], self.banded[is_used], self.edges[is_used])

    def is_sound(self) -> bool:
        return (
            len(self.terms) == len(self.names)
            and self.edges.ndim == 2
            and len(self.edges) == len(self.banded)
        )

    def matrix(self, known: UserProperties, user_count: int) -> sparse.csr_array:
        """A 1 for each user and each of their terms."""
        users, _, found = self._terms_in(known)
        is_known = np.isin(found, self.terms)
        cells = users[is_known], self.terms.searchsorted(found[is_known])
        matrix = sparse.csr_array((np.ones(len(cells[0]), np.float32), cells), shape=(user_count, len(self)))
        matrix.data[:] = 1
        return matrix

    def of(self, user: UserProperties) -> list[int]:
        """One user's row of `matrix`. A property says nothing if no value of it is known."""
        found, places = set(), self._places
        for name, value, number in zip(
            user.names.tolist(), user.values.tolist(), user.numbers.tolist(), strict=True
        ):
            terms = [value]
            if number == number and (edges := self._edges.get(name)) is not None:
                terms.append(name ^ (1 + sum(edge < number for edge in edges)))
            if known := [places[term] for term in terms if term in places]:
                found |= {*known, places[name]}
        return sorted(found)

    def _terms_in(self, known: UserProperties) -> tuple[Integers, Integers, Integers]:
        """A user, a name and a term for each."""
        rows = np.flatnonzero(np.isin(known.names, self.banded) & ~np.isnan(known.numbers))
        edges = self.edges[self.banded.searchsorted(known.names[rows])]
        bands = known.names[rows] ^ (1 + (edges < known.numbers[rows, None]).sum(axis=1)).astype(np.uint32)
        users, names = (np.append(column, column[rows]) for column in (known.users, known.names))
        terms = np.append(known.values, bands)
        named = np.isin(terms, self.terms) if len(self) else slice(None)
        return np.append(users, users[named]), np.append(names, names[named]), np.append(terms, names[named])

    @cached_property
    def _places(self) -> dict[int, int]:
        return {term: place for place, term in enumerate(self.terms.tolist())}

    @cached_property
    def _edges(self) -> dict[int, list[float]]:
        return dict(zip(self.banded.tolist(), self.edges.tolist(), strict=True))


def _entries(properties: Mapping[str, Property]) -> Iterator[tuple[int, int, float]]:
    def every() -> Iterator[tuple[int, int, float]]:
        for name, value in sorted(properties.items()):
            if name.startswith(FILTERS_ONLY):
                continue
            if isinstance(value, int | float) and not isinstance(value, bool):
                yield _hash(name), _hash(f"{name}={value:.15g}"), value
            else:
                for label in [str(value)] if isinstance(value, str | bool) else value:
                    yield _hash(name), _hash(f"{name}={label.casefold()}"), np.nan

    return islice(every(), _MOST_OF_A_USER)
