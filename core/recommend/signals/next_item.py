"""A ridge regression of the next item on the faded items before it (after SLIST, Choi et al. 2021).

Counting what follows what credits every item that happened to be near. The regression shares that credit out.

    weights = (XᵀX + penalty)⁻¹ XᵀY,  where a row of X is a history and the same row of Y is its next item
"""

from collections.abc import Iterator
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
from .base import Label, Scorer, Signal
from .fit_input import FitInput, Stage
from .neighbours import Sums, features_of, strongest_among
from .storage import is_item_to_item, names_of_rows

_LARGEST_HEAD = 3072  # items in the regression, whose memory grows with their square and time with their cube
_FEWEST_USERS = 15  # an item with fewer has too few sequences to take part
_RIDGE = 200.0  # higher gives steadier weights, which are nearer to plain counts
_DROPOUT = 1.0  # a further penalty for each of an item's users, which keeps hits from explaining everything
_HIT_DISCOUNT = 0.2  # this power of the count gives rarer items back some of what the ridge took
_WEIGHTS = 256  # kept for each item: more are truer to the regression, for a larger model and a slower list
_ITEMS_READ = 30  # of the user's latest. Earlier ones have all but faded.
_FADE = np.exp(-1 / REACHES[ORDER_VIEWS.index("recent")])
_FADES = (_FADE ** np.arange(24)).astype(np.float32)  # a pair that is further apart would count under 0.3%
_QUOTAS = np.array([10, 20, 40, 0])  # what each of ORDER_VIEWS proposes


@dataclass(frozen=True)
class NextItem(Signal):
    label: ClassVar = Label("Next item", "What follows from the user's latest items, taken together.")
    features: ClassVar = features_of(ORDER_VIEWS)
    stored: ClassVar = {2: names_of_rows("next_item", "rows")}
    stage: ClassVar = Stage.SEQUENCES

    rows: Rows = field(default_factory=Rows.empty)

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        if data.update is not None:
            return cls(data.update.renumber(data.update.earlier(cls).rows))
        log = data.timed_log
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

    def checks(self, item_count: int) -> Iterator[bool]:
        yield is_item_to_item(self.rows, item_count)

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
