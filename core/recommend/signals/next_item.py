"""A ridge regression of the next item on the faded items before it (after SLIST, Choi et al. 2021).

Counting what follows what credits every item that happened to be near. The regression shares that credit out.

    weights = (XᵀX + penalty)⁻¹ XᵀY,  where a row of X is a history and the same row of Y is its next item
"""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats
from ...data.actions import UNDATED, Actions
from ...kernels.lists.history import REACHES, RECENT
from ...kernels.lists.transitions import count_faded_pairs
from ...kernels.rows import Rows
from ..live.state import Live
from ..users.profile import ORDER_VIEWS, UserProfile
from .base import Reading
from .neighbours import Sums, features_of, strongest_among

# Only items with enough users take part, and the dense matrices have a bounded size.
_LARGEST_HEAD, _FEWEST_USERS = 3072, 15
_RIDGE, _DROPOUT, _HIT_DISCOUNT = 200.0, 1.0, 0.2
_WEIGHTS, _ITEMS_READ = 256, 30
_FADE = np.exp(-1 / REACHES[RECENT])
_FADES = (_FADE ** np.arange(24)).astype(np.float32)
_QUOTAS = np.array([10, 20, 40, 0])


@dataclass(frozen=True)
class NextItem:
    features: ClassVar = features_of(ORDER_VIEWS)

    rows: Rows = field(default_factory=Rows.empty)

    @classmethod
    def fit(cls, log: Actions) -> Self:
        from scipy.linalg import lapack

        log = log.select(log.times != UNDATED)
        counts = np.bincount(log.items, log.votes, log.shape[1])
        head = np.argsort(-counts, kind="stable")[
            : min(np.count_nonzero(counts >= _FEWEST_USERS), _LARGEST_HEAD)
        ]
        if len(head) < 2:
            return cls()
        rows = np.full(len(counts), -1, np.int32)
        rows[head] = np.arange(len(head))
        pairs = np.zeros((2, len(head), len(head)), np.float32)
        count_faded_pairs(log.users, rows[log.items], log.places, log.votes, _FADES, pairs)
        later, system = pairs
        # Two items stay in the histories that follow them both for a geometric series of steps.
        system += later
        system += system.T.copy()
        system[np.diag_indices(len(head))] += counts[head]
        system /= np.float32(1 - _FADE**2)
        system[np.diag_indices(len(head))] += _RIDGE + _DROPOUT * counts[head]
        root, failure = lapack.spotrf(system.T, overwrite_a=True)
        # The pairs of a large basket are cut off, which can leave no valid Gram matrix. There is no order
        # then.
        if failure:
            return cls()
        inverse, _ = lapack.spotri(root, overwrite_c=True)
        discount = ((counts[head] / counts[head].mean()) ** -_HIT_DISCOUNT / _FADE).astype(np.float32)

        def weights(first: int, last: int) -> Floats:
            block = inverse[first:last] + inverse.T[first:last]
            block[np.arange(last - first), np.arange(first, last)] /= 2
            product: Floats = block @ later * discount
            return product

        return cls(Rows.from_scipy(strongest_among(head, weights, _WEIGHTS, len(counts))))

    def read(self, user: UserProfile, live: Live) -> Reading | None:
        if not len(self.rows) or not len(user.items):
            return None
        return Sums.of(
            self.rows, len(self.rows), user.items[:_ITEMS_READ], user.order_views[:_ITEMS_READ], _QUOTAS
        )
