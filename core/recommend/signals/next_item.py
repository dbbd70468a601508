"""A ridge regression of the next item on the faded items before it (after SLIST, Choi et al. 2021).

Counting what follows what credits every item that happened to be near. The regression shares that credit out.

    weights = (XᵀX + penalty)⁻¹ XᵀY,  where a row of X is a history and the same row of Y is its next item
"""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from ...arrays import Floats, Integers
from ...data.actions import Actions
from ...kernels.algebra.symmetric import add_transpose, invert
from ...kernels.lists.history import ORDER_VIEWS, REACHES
from ...kernels.lists.transitions import count_faded_pairs
from ...kernels.rows import Rows
from ...kernels.threads import balanced_bounds, run_blocks
from ..live.state import Live
from ..query import Query
from .base import Scorer
from .neighbours import Sums, features_of, strongest_among

# Only items with enough users take part, and the dense matrices have a bounded size.
_LARGEST_HEAD, _FEWEST_USERS = 3072, 15
_RIDGE, _DROPOUT, _HIT_DISCOUNT = 200.0, 1.0, 0.2
_WEIGHTS, _ITEMS_READ = 256, 30
_FADE = np.exp(-1 / REACHES[ORDER_VIEWS.index("recent")])
_FADES = (_FADE ** np.arange(24)).astype(np.float32)
_QUOTAS = np.array([10, 20, 40, 0])


@dataclass(frozen=True)
class NextItem:
    features: ClassVar = features_of(ORDER_VIEWS)

    rows: Rows = field(default_factory=Rows.empty)

    @classmethod
    def fit(cls, log: Actions) -> Self:
        """From a log without undated actions."""
        counts = np.bincount(log.items, log.votes, log.shape[1])
        head = np.argsort(-counts, kind="stable")[
            : min(np.count_nonzero(counts >= _FEWEST_USERS), _LARGEST_HEAD)
        ]
        if len(head) < 2:
            return cls()
        later, system = _faded_pairs(log, head)
        # Two items stay in the histories that follow them both for a geometric series of steps.
        system += later
        add_transpose(system)
        system[np.diag_indices(len(head))] += counts[head]
        system /= np.float32(1 - _FADE**2)
        system[np.diag_indices(len(head))] += _RIDGE + _DROPOUT * counts[head]
        try:
            invert(system)
        except np.linalg.LinAlgError:
            # The pairs of a large basket are cut off, which can leave no Gram matrix. Nor is there an order.
            return cls()
        discount = ((counts[head] / counts[head].mean()) ** -_HIT_DISCOUNT / _FADE).astype(np.float32)

        def weights(first: int, last: int) -> Floats:
            product: Floats = system[first:last] @ later * discount
            return product

        return cls(Rows.from_scipy(strongest_among(head, weights, _WEIGHTS, len(counts))))

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        user = query.user
        if not len(self.rows) or not len(user.items):
            return None
        return Sums(self.rows, user.items[:_ITEMS_READ], user.order_views[:_ITEMS_READ], _QUOTAS)


def _faded_pairs(log: Actions, head: Integers) -> Floats:
    """`count_faded_pairs` among the items of the head."""
    rows = np.full(log.shape[1], -1, np.int32)
    rows[head] = np.arange(len(head))
    pairs, (starts, occurrences) = np.zeros((2, len(head), len(head)), np.float32), log.by_item
    shared = starts, occurrences, rows, log.users, rows[log.items], log.places, np.sqrt(log.votes), _FADES
    run_blocks(lambda first, last: count_faded_pairs(first, last, *shared, pairs), balanced_bounds(starts))
    return pairs
