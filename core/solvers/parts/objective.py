"""½·Σ (u·v − y)² + ½·λ·(‖U‖² + ‖V‖²), and what the solvers that descend it need to know of it."""

import numpy as np

from ...arrays import Floats
from ...data.ratings import RatingMatrix
from ...kernels.algebra.sparse import multiply, paired_dots
from ...progress import checkpoint

# An error of 10⁻¹³ on a million ratings of unit spread, past which only rounding changes.
_LEAST_OBJECTIVE = 1e-20


def entries_of(ratings: RatingMatrix, users: Floats, items: Floats) -> Floats:
    """users·itemsᵀ where there is a rating."""
    checkpoint()
    return paired_dots(users, items, ratings.users, ratings.items)


def errors_of(ratings: RatingMatrix, users: Floats, items: Floats) -> Floats:
    return entries_of(ratings, users, items) - ratings.values


def objective(errors: Floats, users: Floats, items: Floats, penalty: float) -> float:
    return float(errors @ errors + penalty * (np.vdot(users, users) + np.vdot(items, items))) / 2


def error_gradients(
    ratings: RatingMatrix, errors: Floats, users: Floats, items: Floats
) -> tuple[Floats, Floats]:
    """The gradients of ½·Σ errors² in the users and in the items."""
    return multiply(ratings.pattern.by_user(errors), items), multiply(ratings.pattern.by_item(errors), users)


def curvatures(ratings: RatingMatrix, users: Floats, items: Floats) -> tuple[Floats, Floats]:
    """About the diagonal of its Hessian: a row's count, times the other side's mean square in each column."""
    user_counts, item_counts = ratings.pattern.user_counts, ratings.pattern.item_counts
    return (
        np.outer(np.maximum(user_counts, 1), item_counts @ items**2 / len(ratings)),
        np.outer(np.maximum(item_counts, 1), user_counts @ users**2 / len(ratings)),
    )


def relative_change(before: float, after: float) -> float:
    return abs(before - after) / max(after, _LEAST_OBJECTIVE)
