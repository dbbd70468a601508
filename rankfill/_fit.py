"""Fitting a model, and detecting the rank."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from rankfill._events import Events, as_events
from rankfill._items import Items, as_items
from rankfill._model import Model
from rankfill._ratings import Ratings, as_ratings

if TYPE_CHECKING:
    from rankfill._core.evaluation import report
    from rankfill._frames import Frame


def plain(value: Any) -> Any:
    """A NumPy number, as a grid search passes them, as Python's own."""
    return value.item() if isinstance(value, np.generic) else value


def detect_rank(
    ratings: Ratings | Frame,
    *,
    biases: bool = True,
    beta: Literal["spectral-radius", "even-degrees"] = "spectral-radius",
) -> report.RankDetection:
    """Count the negative eigenvalues of the Bethe Hessian. The result's `rank` is that count.

    Args:
        ratings: The ratings to examine, as `Ratings` or a DataFrame.
        biases: Whether to remove user and item biases first. False removes only the mean.
        beta: How to choose the inverse temperature. `even-degrees` is eq. 5 of MaCBetH, which suits
            matrices that were sampled uniformly.
    """
    from rankfill._core.training import detection

    if beta not in ("spectral-radius", "even-degrees"):
        raise ValueError(f"beta is 'spectral-radius' or 'even-degrees', not {beta!r}.")
    return detection.detect_rank(as_ratings(ratings)._matrix, biases=biases, rule=beta)


def fit(
    ratings: Ratings | Frame | None = None,
    *,
    events: Events | Frame | None = None,
    items: Items | Frame | None = None,
    users: Frame | None = None,
    algorithm: str = "bayes",
    rank: int | Literal["auto"] = "auto",
    regularization: float | Literal["auto"] = "auto",
    biases: bool = True,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Model:
    """Fit a model on ratings, events or both. The defaults need no tuning.

    Each table may be a pandas or Polars DataFrame, whose columns are known by their usual names, such as
    `user_id` or `movieId`. `algorithm`, `rank`, `regularization`, `biases` and `options` apply to ratings.

    Args:
        ratings: `Ratings`, or a DataFrame with `user`, `item`, `rating` and perhaps `timestamp`.
        events: `Events`, or a DataFrame with `user`, `item` and perhaps `type`, `value` and `timestamp`.
        items: The catalogue: `Items`, or a DataFrame with `item` and perhaps `title`, `description`, `tags`
            and `hidden`. Its other columns are properties.
        users: A DataFrame with `user`. Its other columns are properties, which shape a newcomer's answers.
        algorithm: The solver's name, such as `bayes` or `als`. docs/algorithms.md lists them.
        rank: The number of factors, from 0 to 256. `auto` follows the detected rank.
        regularization: The ridge penalty λ, in rating units. `auto` chooses it on held-out ratings, and
            `bayes` learns its own.
        biases: False fits the plain U·Vᵀ, with no mean and no biases.
        seed: The same seed and data give the same model.
        options: The solver's own, such as `{"max_sweeps": 50}`.
        progress: Called with the stage and the share that is done. It may raise to cancel.

    Raises:
        ValueError: An argument is not valid.
        FitError: The fit cannot go on. The message says what to change.
    """
    from rankfill._core.training import full_fit
    from rankfill._core.training.request import FitRequest
    from rankfill._records import Records
    from rankfill._users import DescribedUsers

    request = FitRequest(
        algorithm=algorithm,
        rank=plain(rank),
        regularization=plain(regularization),
        biases=plain(biases),
        seed=plain(seed),
        options={name: plain(value) for name, value in (options or {}).items()},
    )
    catalogue = Items([]) if items is None else as_items(items)
    records = Records.of(
        Ratings([], [], []) if ratings is None else as_ratings(ratings),
        Events([], []) if events is None else as_events(events),
        catalogue,
        None if users is None else DescribedUsers.of(users),
    )
    fitted = full_fit.fit(records.dataset(catalogue), request, progress)
    senders = {user: records.users.values[user] for user in fitted.report.wild_senders}
    ids = {"user": records.users.values, "item": records.items.values}
    named = fitted.report.naming(senders).naming_suspects(lambda each: ids[each.role][each.number])
    return Model(records, fitted._replace(report=named))
