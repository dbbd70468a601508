"""A column from a list, NumPy, pandas, Polars or Arrow, read as ids, numbers or times.

The libraries are known by their methods, so none of them is imported here.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeVar
from uuid import UUID

import numpy as np

from rankfill._app.timestamps import EARLIEST, LATEST, UNSTAMPED, parse_timestamp

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from rankfill._core.arrays import Floats, Integers, Mask

Value = TypeVar("Value")

_SECOND = 1_000_000
_OUT_OF_RANGE = "A timestamp lies in the years 1 to 9999. A number is epoch seconds, not milliseconds."


@dataclass(frozen=True)
class Column:
    name: str  # of one entry, such as "user id"
    values: NDArray[Any]
    missing: Mask  # masked or null. A NaN is still among the values.
    masked: Mask
    places: Integers  # where the caller has each entry

    @classmethod
    def of(cls, given: Any, name: str) -> Column:
        """A lone value is a column of one."""
        if (
            isinstance(given, Mapping | Set)
            or hasattr(type(given), "columns")
            or getattr(given, "ndim", 1) > 1
        ):
            raise ValueError(f"The {name}s must be one flat column, not this {type(given).__name__}.")
        if hasattr(given, "isna") or hasattr(given, "is_null"):
            values, missing = _from_library(given)
            masked = np.zeros_like(missing)
        elif hasattr(given, "__array__"):
            values = np.atleast_1d(np.asarray(given))
            missing = masked = np.atleast_1d(np.ma.getmask(given)) | np.zeros(len(values), np.bool_)
        else:
            # Left to itself NumPy would turn a list with a missing value into the text "nan", or into floats.
            is_lone = isinstance(given, str | bytes) or not isinstance(given, Iterable)
            values = np.fromiter([given] if is_lone else given, object)
            missing = masked = np.array([value is np.ma.masked for value in values], np.bool_)
        if values.dtype == object and not set(map(type, values)) <= {str, int, float}:
            missing = missing | np.array([is_null(value) for value in values], np.bool_)
        return cls(name, values, missing, masked, np.arange(len(values)))

    @classmethod
    def optional(cls, given: Any, name: str, length: int) -> Column:
        """A lone value goes with every row, and so does None."""
        if given is None:
            nowhere = np.zeros(length, np.bool_)
            return cls(name, np.zeros(length), ~nowhere, nowhere, np.arange(length))
        is_lone = isinstance(given, str) or not isinstance(given, Iterable)
        return cls.of(given, name).take(np.zeros(length, np.intp)) if is_lone else cls.of(given, name)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Mask | Integers) -> Column:
        if rows.dtype == np.bool_ and rows.all():
            return self
        parts = self.values[rows], self.missing[rows], self.masked[rows], self.places[rows]
        return Column(self.name, *parts)

    def ids(self) -> NDArray[Any]:
        """All integers, or else all text."""
        rule = "It must be an integer or text."
        self.refuse(self.missing, rule)
        values = self.values
        if values.dtype.kind == "U":
            return values
        if values.dtype.kind in "iu" and values.max(initial=0) < 2**63:
            return values.astype(np.int64)
        self.refuse(np.full(len(self), values.dtype.kind in "mM"), rule)
        listed = values.tolist()
        if not set(map(type, listed)) <= {str, int}:
            listed = self.each(_as_id, rule)
        if all(isinstance(value, int) and abs(value) < 2**63 for value in listed):
            return np.array(listed, np.int64)
        return np.array([str(value) for value in listed])

    def numbers(self, default: float = np.nan) -> Floats:
        numbers, present, rule = np.full(len(self), default), self.take(~self.missing), "It must be a number."
        present.refuse(np.full(len(present), present.values.dtype.kind in "mMc"), rule)
        try:
            numbers[~self.missing] = present.values.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            numbers[~self.missing] = present.each(float, rule)
        return numbers

    def times(self) -> Integers:
        """Epoch microseconds, or `UNSTAMPED` where there is none."""
        known = self.without_nan()
        times, present = np.full(len(self), UNSTAMPED), known.take(~known.missing)
        values, rule = present.values, "It must be a datetime, ISO 8601 text or a number of epoch seconds."
        if values.dtype.kind == "M":
            # A cast to a finer unit would overflow without a word.
            if np.can_cast(values.dtype, "datetime64[us]"):
                present._check_years(values.astype("datetime64[s]").astype(np.int64))
            times[~known.missing] = values.astype("datetime64[us]").astype(np.int64)
        elif values.dtype.kind in "iuf":
            present._check_years(values)
            seconds = values.astype(np.float64 if values.dtype.kind == "f" else np.int64)
            times[~known.missing] = np.round(seconds * _SECOND)
        else:
            present.refuse(np.full(len(present), values.dtype.kind == "m"), rule)
            times[~known.missing] = present.each(_as_time, f"{rule} {_OUT_OF_RANGE}")
        return times

    def without_nan(self) -> Column:
        """With NaN and NaT as missing, which is how pandas leaves a cell blank."""
        kind, values = self.values.dtype.kind, self.values
        if kind == "O":
            blank = [
                isinstance(each, float | np.floating | np.datetime64) and each != each for each in values
            ]
            return replace(self, missing=self.missing | np.array(blank, np.bool_))
        return replace(self, missing=self.missing | np.isnan(values)) if kind in "fmM" else self

    def cells(self, read: Callable[[Any], Value], rule: str) -> list[Value | None]:
        """As `each`, with None for a blank cell."""
        known = self.without_nan()
        present = iter(known.take(~known.missing).each(read, rule))
        return [None if is_missing else next(present) for is_missing in known.missing.tolist()]

    def each(self, read: Callable[[Any], Value], rule: str) -> list[Value]:
        """Every entry as `read` gives it. The first that it cannot read is refused."""
        results: list[Value] = []
        try:
            for value in self.values if self.values.dtype.kind in "mM" else self.values.tolist():
                results.append(read(value))
        except (TypeError, ValueError, OverflowError):
            raise self._fault(len(results), rule) from None
        return results

    def refuse(self, is_bad: Mask, rule: str) -> None:
        if is_bad.any():
            raise self._fault(int(is_bad.argmax()), rule)

    def _check_years(self, seconds: NDArray[Any]) -> None:
        exact = seconds.astype(np.float64)
        self.refuse((exact < EARLIEST // _SECOND) | (exact > LATEST // _SECOND), _OUT_OF_RANGE)

    def _fault(self, row: int, rule: str) -> ValueError:
        value = self.values[row]
        if self.missing[row] and not is_null(value):
            shown = "missing"
        else:
            shown = f"{str(value)!r:.80}" if isinstance(value, str) else f"{value!s:.80}"
        return ValueError(f"The {self.name} at position {self.places[row]} is {shown}. {rule}")


def check_lengths(*columns: Column) -> None:
    if len({len(column) for column in columns}) > 1:
        counts = ", ".join(f"{len(column):,} {column.name}s" for column in columns)
        raise ValueError(f"The columns must be of one length, but there are {counts}.")


def is_null(value: object) -> bool:
    if value is None or value is np.ma.masked:
        return True
    pandas = sys.modules.get("pandas")
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def _from_library(column: Any) -> tuple[NDArray[Any], Mask]:
    """The nulls are set aside first, since NumPy would make floats of the integers beside them."""
    if hasattr(column, "isna"):
        if isinstance(column.dtype, np.dtype):
            return np.asarray(column), np.zeros(len(column), np.bool_)
        missing, present = column.isna(), column.dropna()
        if getattr(present.dtype, "tz", None) is not None:
            present = present.to_numpy(f"datetime64[{present.dtype.unit}]")
    else:
        missing = column.is_null()
        present = column.drop_nulls() if hasattr(column, "drop_nulls") else column.drop_null()
        if hasattr(present, "to_list") and present.dtype.is_nested():
            present = np.fromiter(present.to_list(), object)
    missing, present = np.asarray(missing, np.bool_), np.asarray(present)
    values = np.zeros(len(missing), present.dtype)
    values[~missing] = present
    return values, missing


def _as_id(value: Any) -> int | str:
    if isinstance(value, str | UUID):
        return str(value)
    if isinstance(value, bytes):
        return value.decode()
    # Past 2⁵³ a float may already have merged two ids.
    is_exact = isinstance(value, Integral | Decimal) or (
        isinstance(value, Real) and abs(float(value)) < 2**53
    )
    if not is_exact or isinstance(value, bool) or int(value) != value:
        raise ValueError
    return int(value)


def _as_time(value: Any) -> int:
    if isinstance(value, np.datetime64):
        value = np.datetime_as_string(value, "us")
    elif isinstance(value, date):
        value = value.isoformat()
    elif isinstance(value, np.number | Decimal) and not isinstance(value, np.timedelta64):
        value = float(value)
    return UNSTAMPED if value == "" else parse_timestamp(value)
