"""`complete` as a scikit-learn transformer. Without scikit-learn it still fits and transforms."""

# ruff: noqa: N803 (scikit-learn names the table X)

from __future__ import annotations

from typing import Any, Literal, Self

import numpy as np

from rankfill._complete import fit_table
from rankfill._frames import is_frame
from rankfill._table import Table

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.exceptions import NotFittedError
    from sklearn.utils.validation import validate_data

    _BASES: tuple[type, ...] = (OneToOneFeatureMixin, TransformerMixin, BaseEstimator)
except ImportError:
    _BASES, NotFittedError, validate_data = (), ValueError, None


class Imputer(*_BASES):  # type: ignore[misc]
    """Learns from one table, and fills the holes of that one or of new rows. `complete` has the arguments.

    A row is filled alike wherever it stands, so unlike `complete` this takes nothing from the rows' order.
    A column that had no number in the fit is filled with 0, so that the next step gets no NaN.

    Attributes:
        diagnostics_: Those of the fit, as in a `Completion`.
    """

    def __init__(
        self, *, algorithm: str = "auto", rank: int | Literal["auto"] = "auto", seed: int = 0
    ) -> None:
        self.algorithm = algorithm
        self.rank = rank
        self.seed = seed

    def fit(self, X: Any, y: Any = None) -> Self:
        """`y` is ignored."""
        table = Table.of(self._checked(X, reset=True))
        fitted = fit_table(table, self.algorithm, self.rank, self.seed, None, uses_order=False)
        self._completer, self.diagnostics_ = fitted
        self._places, self.n_features_in_ = table.places, len(table.labels)
        return self

    def transform(self, X: Any) -> Any:
        """An array, unless `set_output` says otherwise or `X` is a DataFrame with columns of text."""
        if not hasattr(self, "diagnostics_"):
            raise NotFittedError("This Imputer is not fitted yet. Call fit first.")
        table = Table.of(self._checked(X, reset=False), self._places)
        if len(table.labels) != self.n_features_in_:
            raise ValueError(f"X has {len(table.labels)} columns, and the fit had {self.n_features_in_}.")
        filled = self._completer.fill(table.numbers)[0]
        filled[np.isnan(filled)] = 0
        return table.with_numbers(filled) if table.other_places else filled

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        return self.fit(X).transform(X)

    def _checked(self, given: Any, *, reset: bool) -> Any:
        """With scikit-learn's own checks of the columns' names and number, and its own messages."""
        if validate_data is None:
            return given
        if is_frame(given) or np.ma.isMaskedArray(given):
            return validate_data(self, given, reset=reset, skip_check_array=True)
        floats = [np.float64, np.float32]
        return validate_data(self, given, reset=reset, dtype=floats, ensure_all_finite="allow-nan")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
