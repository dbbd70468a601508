"""Rankfill from Python: detect the rank of a table of ratings, fit a model, and ask it.

    ratings = rankfill.Ratings(users, items, values)
    model = rankfill.fit(ratings)
    model.recommend(users[0])

The names in `__all__` are the whole public interface. The core is imported on first use, since the command
line passes through this file and should not wait for numba.
"""

from __future__ import annotations

import os
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from rankfill._core.errors import FitError, ModelFormatError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from rankfill._core import fitting, ids, model, ratings, report

__all__ = [
    "FitError",
    "Model",
    "ModelFormatError",
    "Ratings",
    "Recommendation",
    "detect_rank",
    "fit",
    "load",
]


class Ratings:
    """Three columns of equal length. Ids are integers or text, and of a repeated pair the last counts."""

    _users: ids.Ids
    _items: ids.Ids
    _matrix: ratings.RatingMatrix

    def __init__(self, users: ArrayLike, items: ArrayLike, ratings: ArrayLike) -> None:
        from rankfill._core.ids import Ids
        from rankfill._core.ratings import RatingMatrix

        self._users, rows = Ids.encode(users, "user")
        self._items, columns = Ids.encode(items, "item")
        self._matrix = RatingMatrix.from_triplets(rows, columns, np.array(ratings, np.float64))

    @classmethod
    def from_sparse(cls, matrix: Any) -> Ratings:
        """From a SciPy sparse matrix with a row for each user. Every stored entry is a rating, a zero too."""
        from scipy import sparse

        from rankfill._core.ratings import RatingMatrix

        if not sparse.issparse(matrix) or matrix.ndim != 2:
            raise TypeError(
                "This takes a SciPy sparse matrix. For columns, use Ratings(users, items, ratings)."
            )
        entries = matrix.tocoo(copy=True)
        rated = RatingMatrix.from_triplets(entries.row, entries.col, entries.data, matrix.shape)
        return cls._of(np.arange(matrix.shape[0]), np.arange(matrix.shape[1]), rated)

    @classmethod
    def _of(cls, users: NDArray[Any], items: NDArray[Any], matrix: ratings.RatingMatrix) -> Ratings:
        from rankfill._core.ids import Ids

        made = cls.__new__(cls)
        made._users, made._items, made._matrix = Ids(users, "user"), Ids(items, "item"), matrix
        return made

    def __len__(self) -> int:
        return len(self._matrix)

    def __repr__(self) -> str:
        users, items = self._matrix.shape
        return f"<rankfill.Ratings: {len(self):,} by {users:,} users of {items:,} items>"


class Recommendation(NamedTuple):
    item: int | str
    score: float  # orders this one list, and means nothing beyond it
    rating: float
    stddev: float


class Model:
    """A fitted model, from `fit` or `load`. It is immutable, and safe to share between threads."""

    def __init__(self, _ratings: Ratings, _fit: fitting.Fit) -> None:
        from rankfill._core.recommender import Recommender

        self._ratings, self._fit, self._recommender = _ratings, _fit, Recommender(_fit.model)

    @property
    def diagnostics(self) -> report.Report:
        """The rank, the held-out scores and the warnings, with the field names of `GET /v1/model`."""
        return self._fit.report

    @property
    def factors(self) -> dict[str, NDArray[Any]]:
        """The arrays of the service's factor download: a rating is mean + user_bias + item_bias + U·V."""
        fitted = self._fit.model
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

    def predict(self, users: ArrayLike, items: ArrayLike) -> model.Predictions:
        """Arrays `rating`, `stddev`, `low` and `high` (the 90% interval), pair by pair.

        One user goes with many items, and one item with many users. An unknown id gets a baseline.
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

        `ratings` maps items to ratings that the fit has not seen. They are folded in on top of the user's
        own, or stand alone for a visitor.
        """
        from rankfill._core.ratings import as_ratings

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
        person = self._recommender.person(items, values, -1 if ratings else row)
        found = self._recommender.recommend(person, k, order)
        expected = self._recommender.predict_for(person, found.items)
        columns = known._items.values[found.items], found.scores, expected.rating, expected.stddev
        return [
            Recommendation(*entry) for entry in zip(*(column.tolist() for column in columns), strict=True)
        ]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file without pickle, whole or not at all. It holds the ratings too."""
        from rankfill._core.archive import FORMAT_VERSION, to_arrays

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


def detect_rank(
    ratings: Ratings,
    *,
    biases: bool = True,
    beta: Literal["spectral-radius", "even-degrees"] = "spectral-radius",
) -> report.RankDetection:
    """Count the negative eigenvalues of the Bethe Hessian. The result's `rank` is that count.

    `biases=False` removes only the mean first. `beta="even-degrees"` takes β from eq. 5 of MaCBetH, which
    suits matrices that were sampled uniformly.
    """
    from rankfill._core import preparation

    if beta not in ("spectral-radius", "even-degrees"):
        raise ValueError(f"beta is 'spectral-radius' or 'even-degrees', not {beta!r}.")
    return preparation.detect_rank(_matrix_of(ratings), biases=biases, rule=beta)


def fit(
    ratings: Ratings,
    *,
    algorithm: str = "bayes",
    rank: int | Literal["auto"] = "auto",
    regularization: float | Literal["auto"] = "auto",
    biases: bool = True,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Model:
    """Fit a model, as `POST /v1/admin/retrain` does with the same fields.

    `progress` is called with the stage and the share that is done, and may raise to cancel. A bad argument
    raises ValueError, and a fit that cannot go on raises FitError.
    """
    from rankfill._core import fitting
    from rankfill._core.request import FitRequest

    def plain(value: Any) -> Any:
        return value.item() if isinstance(value, np.generic) else value

    request = FitRequest(
        algorithm=algorithm,
        rank=plain(rank),
        regularization=plain(regularization),
        biases=plain(biases),
        seed=plain(seed),
        options={name: plain(value) for name, value in (options or {}).items()},
    )
    return Model(ratings, fitting.fit(_matrix_of(ratings), request, progress))


def load(path: str | os.PathLike[str]) -> Model:
    """Read what `Model.save` wrote, in this release or an earlier one."""
    from rankfill._core.archive import from_arrays
    from rankfill._core.fitting import Fit
    from rankfill._core.ratings import RatingMatrix
    from rankfill._core.report import Report

    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as arrays:
            fitted = from_arrays(arrays, int(arrays["format"]))
            users, items, values = (arrays[f"ratings.{name}"] for name in ("users", "items", "values"))
            matrix = RatingMatrix.from_triplets(users, items, values, (len(fitted.users), len(fitted.items)))
            known = Ratings._of(arrays["ids.users"], arrays["ids.items"], matrix)
            return Model(known, Fit(fitted, Report.model_validate_json(arrays["report"].item())))
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise ModelFormatError(f"{os.fspath(path)} is damaged, or not from Model.save: {error}") from None


def _matrix_of(given: Ratings) -> ratings.RatingMatrix:
    if not isinstance(given, Ratings):
        raise TypeError(
            "Wrap the ratings first, in Ratings(users, items, ratings) or Ratings.from_sparse(matrix)."
        )
    return given._matrix
