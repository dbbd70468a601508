"""A fitted model, and its file."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from rankfill._core.errors import ModelFormatError
from rankfill._ratings import Ratings

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from rankfill._core.evaluation import report
    from rankfill._core.model.factor_model import Predictions
    from rankfill._core.training.trained import Fit


class Recommendation(NamedTuple):
    item: int | str
    score: float  # orders this one list, and means nothing beyond it
    rating: float
    stddev: float


class Model:
    """A fitted model, from `fit` or `load`. It is immutable, and safe to share between threads."""

    def __init__(self, _ratings: Ratings, _fit: Fit) -> None:
        self._ratings, self._fit, self._recommender = _ratings, _fit, _fit.model.recommender()

    @property
    def diagnostics(self) -> report.Report:
        """The rank, the held-out scores and the warnings, with the field names of `GET /v1/model`."""
        return self._fit.report

    @property
    def factors(self) -> dict[str, NDArray[Any]]:
        """The arrays of the service's factor download: a rating is mean + user_bias + item_bias + U·V."""
        fitted = self._fit.model.shown_factors
        return {
            "user_ids": self._ratings._users.values,
            "item_ids": self._ratings._items.values,
            "U": fitted.users.factors,
            "V": fitted.items.factors,
            "user_bias": fitted.users.bias,
            "item_bias": fitted.items.bias,
            "mean": np.array(fitted.scale.mean),
            "low": np.array(fitted.scale.low),
            "high": np.array(fitted.scale.high),
        }

    def predict(self, users: ArrayLike, items: ArrayLike) -> Predictions:
        """Arrays `rating`, `stddev`, `low` and `high` (the 90% interval), pair by pair.

        Args:
            users: One id for each pair, or a single id that goes with every item.
            items: Likewise. An unknown user or item gets a baseline.
        """
        rows, columns = self._ratings._users.find(users), self._ratings._items.find(items)
        if len(rows) != len(columns) and 1 not in (len(rows), len(columns)):
            raise ValueError(f"There are {len(rows)} users and {len(columns)} items to pair up.")
        rows, columns = np.broadcast_arrays(rows, columns)
        return self._recommender.predict(rows, columns)

    def recommend(
        self,
        user: int | str | None = None,
        k: int = 10,
        *,
        ratings: Mapping[Any, float] | None = None,
        order: Literal["relevance", "rating"] = "relevance",
    ) -> list[Recommendation]:
        """The best k items that the user has not rated. An unknown user gets popular ones.

        Args:
            user: Whose list it is, or None for a visitor.
            k: How many items to list.
            ratings: Ratings that the fit has not seen, by item. They are folded in on top of the user's
                own, or stand alone for a visitor.
            order: `relevance` for what they would pick and like, or `rating` for what they would rate
                highest.
        """
        from rankfill._core.data.ratings import as_ratings

        from ._core.recommend.profile import History

        if order not in ("relevance", "rating"):
            raise ValueError(f"order is 'relevance' or 'rating', not {order!r}.")
        if k < 0:
            raise ValueError(f"k is {k}. It cannot be negative.")
        known, matrix = self._ratings, self._ratings._matrix
        row = -1 if user is None else known._users.find(user).item()
        span = slice(0) if row < 0 else slice(*matrix.pattern.user_starts[row : row + 2])
        items, values = matrix.items[span], matrix.values[span]
        if ratings:
            fresh = known._items.find(list(ratings))
            kept = ~np.isin(items, fresh)
            items = np.append(items[kept], fresh)
            values = np.append(values[kept], as_ratings(list(ratings.values())))
        person = self._recommender.profile(History.of_ratings(items, values), -1 if ratings else row)
        found = self._recommender.recommend(person, k, order)
        expected = self._recommender.predict_for(person, found.items)
        columns = known._items.values[found.items], found.scores, expected.rating, expected.stddev
        return [
            Recommendation(*entry) for entry in zip(*(column.tolist() for column in columns), strict=True)
        ]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file at `path`, without pickle, whole or not at all. It holds the ratings too."""
        from rankfill._core.training.stored.arrays import FORMAT_VERSION, to_arrays

        matrix = self._ratings._matrix
        arrays: dict[str, Any] = to_arrays(self._fit.model) | {
            "format": np.array(FORMAT_VERSION),
            "report": np.array(self.diagnostics.model_dump_json()),
            "ids.users": self._ratings._users.values,
            "ids.items": self._ratings._items.values,
            "ratings.users": matrix.users,
            "ratings.items": matrix.items,
            "ratings.values": matrix.values,
        }
        partial = Path(f"{os.fspath(path)}.{os.urandom(4).hex()}.partial")
        try:
            with partial.open("wb") as file:
                np.savez(file, **arrays)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def __repr__(self) -> str:
        return f"<rankfill.Model: {self.diagnostics.algorithm}, rank {self.diagnostics.rank}>"


def load(path: str | os.PathLike[str]) -> Model:
    """Read what `Model.save` wrote at `path`, in this release or an earlier one."""
    from rankfill._core.data.ratings import RatingMatrix
    from rankfill._core.evaluation.report import Report
    from rankfill._core.training.stored.arrays import from_arrays
    from rankfill._core.training.trained import Fit

    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as arrays:
            fitted = from_arrays(arrays, int(arrays["format"]))
            users, items, values = (arrays[f"ratings.{name}"] for name in ("users", "items", "values"))
            shape = len(fitted.factor_model.users), len(fitted.factor_model.items)
            matrix = RatingMatrix.from_triplets(users, items, values, shape)
            known = Ratings._of(arrays["ids.users"], arrays["ids.items"], matrix)
            return Model(known, Fit(fitted, Report.model_validate_json(arrays["report"].item())))
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise ModelFormatError(f"{os.fspath(path)} is damaged, or not from Model.save: {error}") from None
