"""A ridge regression from users' properties to anything that is known of each user.

Each property must first show that it predicts, on users that it was not measured on. So one that says
nothing is left out altogether, and changes no answer.
"""

from dataclasses import dataclass, field
from typing import Self, TypeAlias

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers, Mask
from .hashing import hashed_uniform
from .user_properties import PropertyTerms, UserProperties

Targets: TypeAlias = sparse.csr_array | Floats

_FEWEST_USERS = 40  # with properties: fewer cannot show that one predicts
_MOST_TESTED = 40_000  # users, which bounds the memory of that test
_CLEAR_LEAD = 3.5  # in standard errors: one useless property in thousands passes
_TEST_SHRINKAGE = 20  # users at the mean, added to each term's in that test
_PENALTIES = 2.0 ** np.arange(-1, 11)  # of which cross-validation picks one
_FOLDS = 4


@dataclass(frozen=True)
class PropertyRegression:
    terms: PropertyTerms = field(default_factory=PropertyTerms)
    effects: Floats = field(default_factory=lambda: np.zeros((0, 0), np.float32))  # a row for each term

    @classmethod
    def fit(
        cls, known: UserProperties, targets: Targets, is_used: Mask, seed: int, doubts: Floats | float = 1.0
    ) -> Self:
        """`targets` has a row for each user. Each column's penalty is multiplied by its `doubts`."""
        terms = PropertyTerms.fit(known)
        design = terms.matrix(known, targets.shape[0])
        users = np.flatnonzero(is_used & (np.diff(design.indptr) > 0))
        if len(users) < _FEWEST_USERS:
            return cls()
        design, targets, draws = design[users], targets[users], hashed_uniform(seed + 5, users)
        tested = draws < _MOST_TESTED / len(users)
        if not (predicts := _predicting_terms(terms, design[tested], targets[tested])).any():
            return cls()
        terms, design = terms.select(predicts), design[:, predicts]
        centring = _centring(terms, design)
        folds = (np.flatnonzero((draws * _FOLDS).astype(int) == fold) for fold in range(_FOLDS))
        mean = np.asarray(targets.mean(axis=0))
        sums = [_sums(design[rows], targets[rows], mean, centring) for rows in folds]
        return cls(terms, (centring @ _ridge(sums, doubts)).astype(np.float32))

    def __bool__(self) -> bool:
        return bool(len(self.terms))

    def is_sound(self, width: int) -> bool:
        return self.terms.is_sound() and (not self or self.effects.shape == (len(self.terms), width))

    def predict(self, user: UserProperties | None) -> Floats | None:
        """How far such a user is expected to be from the mean, or None if the properties say nothing."""
        rows = None if user is None else self.terms.of(user)
        return self.effects[rows].sum(axis=0) if rows else None


def stored_names(name: str, path: str) -> dict[str, str]:
    """For the arrays of the `PropertyRegression` at that path of fields."""
    terms = {f"{name}.{part}": f"{path}.terms.{part}" for part in ("terms", "names", "banded", "edges")}
    return terms | {f"{name}.effects": f"{path}.effects"}


def _centring(terms: PropertyTerms, design: sparse.csr_array) -> Floats:
    """Multiplies the design so that each term has a mean of zero, and a missing property counts as usual."""
    counts, of_name = design.sum(axis=0), terms.terms.searchsorted(terms.names)
    centring = np.eye(len(terms))
    centring[of_name, np.arange(len(terms))] -= counts / np.maximum(counts[of_name], 1)
    return centring


def _sums(
    design: sparse.csr_array, targets: Targets, mean: Floats, centring: Floats
) -> tuple[Floats, Floats]:
    """XᵀX and XᵀY, both centred."""
    products = design.T @ targets
    products = (products.toarray() if sparse.issparse(products) else products) - np.outer(
        design.sum(axis=0), mean
    )
    return centring.T @ (design.T @ design).toarray() @ centring, centring.T @ products


def _predicting_terms(terms: PropertyTerms, design: sparse.csr_array, targets: Targets) -> Mask:
    """Those of the properties whose effects on one half of the users show again in the other half."""
    centring, mean = _centring(terms, design), np.asarray(targets.mean(axis=0))
    names: Integers = np.unique(terms.names, return_inverse=True)[1]
    by_name, agreements = np.eye(names.max() + 1, dtype=np.float32)[names], []
    for one, other in ((slice(0, None, 2), slice(1, None, 2)), (slice(1, None, 2), slice(0, None, 2))):
        gram, products = _sums(design[one], targets[one], mean, centring)
        effects = (products / (gram.diagonal()[:, None] + _TEST_SHRINKAGE)).T.astype(np.float32)
        matches = targets[other] @ effects - (mean @ effects).astype(np.float32)
        agreements.append((design[other] @ centring.astype(np.float32) * matches) @ by_name)
    agreement = np.concatenate(agreements)
    # Each pair of users counts in both directions, so the halves have the error of one.
    error = agreement.std(axis=0) * np.sqrt(2 / len(agreement))
    predicts: Mask = (agreement.mean(axis=0) > _CLEAR_LEAD * error)[names]
    return predicts


def _ridge(sums: list[tuple[Floats, Floats]], doubts: Floats | float) -> Floats:
    """With the penalty that has the least squared error on the folds that were left out."""
    gram, products = (sum(parts[1:], parts[0]) for parts in zip(*sums, strict=True))
    errors = np.zeros(len(_PENALTIES))
    for held_gram, held_products in sums:
        spreads, axes = np.linalg.eigh(gram - held_gram)
        rest, held, mixing = (
            axes.T @ (products - held_products),
            axes.T @ held_products,
            axes.T @ held_gram @ axes,
        )
        for place, penalty in enumerate(_PENALTIES):
            effects = rest / (spreads[:, None] + penalty * doubts)
            errors[place] += np.sum(effects * (mixing @ effects - 2 * held))
    spreads, axes = np.linalg.eigh(gram)
    best: Floats = axes @ (axes.T @ products / (spreads[:, None] + _PENALTIES[errors.argmin()] * doubts))
    return best
