"""A caller's table as one array of floats, and such an array back in the caller's kind of table.

The libraries are known by their methods, so none of them is imported here.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from rankfill._columns import Column
from rankfill._core.completion.limits import size_fault
from rankfill._frames import columns_of, is_frame

if TYPE_CHECKING:
    from rankfill._core.arrays import Floats

# A float holds every whole number up to this. Larger ones are ids, which a round trip would change.
_EXACT_INTEGERS = 2**53
# Of a column of text. They are enough to tell whether it spells numbers.
_CELLS_READ = 200
_NUMBER = re.compile(r"\s*[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*")


@dataclass(frozen=True)
class Table:
    given: Any
    labels: list[Any]  # of all its columns
    places: list[int]  # of those that hold numbers
    numbers: Floats  # of those, with NaN for a missing cell. It may be the caller's own array.

    @classmethod
    def of(cls, given: Any, places: list[int] | None = None) -> Table:
        """`places` says which columns hold numbers, if that is known already."""
        if hasattr(given, "tocoo"):
            raise TypeError(
                "A sparse matrix does not say whether its other cells are zero or unknown. Pass an array "
                "with NaN for the unknown ones, or use rankfill.fit(rankfill.Ratings.from_sparse(matrix))."
            )
        if is_frame(given):
            labels, columns = _frame_columns(given)
            _check_shape((len(columns[0]) if columns else 0, len(columns)))
        else:
            given = as_array(given)
            labels, columns = list(range(given.shape[1])), given.T
        if isinstance(given, np.ndarray) and given.dtype.kind in "fiu":
            floats = given if given.dtype in (np.float32, np.float64) else given.astype(np.float64)
            table = cls(given, labels, labels, np.ma.filled(floats, np.nan))
        else:
            table = cls(given, labels, *_gather(labels, columns, places))
        table._refuse_infinity()
        return table

    @property
    def names(self) -> list[Any]:
        return [self.labels[place] for place in self.places]

    @property
    def other_places(self) -> list[int]:
        return sorted(set(range(len(self.labels))) - set(self.places))

    def names_of_numbers_as_text(self) -> list[Any]:
        """One word in a file's column makes a reader such as `read_csv` take all of it for text."""
        if not (others := self.other_places):
            return []
        columns = _frame_columns(self.given)[1] if is_frame(self.given) else self.given.T
        return [self.labels[place] for place in others if _spells_numbers(columns[place])]

    def row_labels(self) -> Any:
        """The index of pandas, or else the one column that holds no numbers, or else the rows' numbers."""
        index, others = getattr(self.given, "index", None), self.other_places
        has_index = index is not None and (index.name is not None or index.dtype.kind not in "iu")
        if len(others) > (not has_index):
            raise ValueError(f"The column {self.labels[others[-1]]!r} holds no numbers. Drop it first.")
        if others:
            return (_frame_columns(self.given)[1] if is_frame(self.given) else self.given.T)[others[0]]
        return np.arange(len(self.numbers)) if index is None else index

    def with_numbers(self, numbers: Floats) -> Any:
        """Like the given table. A column that is unchanged, or holds no numbers, is the given one."""
        given = self.given
        if isinstance(given, np.ndarray):
            result: Any = numbers
            if self.other_places:
                result = np.array(given, object)
                result[:, self.places] = numbers
            return np.ma.array(result, mask=result != result) if np.ma.isMaskedArray(given) else result
        columns, changed = _frame_columns(given)[1], set()
        for at, place in enumerate(self.places):
            if not np.array_equal(numbers[:, at], self.numbers[:, at], equal_nan=True):
                columns[place] = _like(columns[place], numbers[:, at])
                changed.add(place)
        if isinstance(given, Mapping):
            return dict(zip(self.labels, columns, strict=True))
        if not hasattr(given, "iloc"):
            build = getattr(given, "from_pydict", type(given))
            return build(dict(zip(self.labels, columns, strict=True)))
        # By position, since labels may repeat.
        arrays = [each.array if at in changed else each.array.copy() for at, each in enumerate(columns)]
        frame = type(given)(dict(enumerate(arrays)), index=given.index, copy=False)
        frame.columns = given.columns
        return frame

    def _refuse_infinity(self) -> None:
        if (is_infinite := np.isinf(self.numbers)).any():
            row, column = np.unravel_index(is_infinite.argmax(), is_infinite.shape)
            raise ValueError(
                f"The cell in row {row} of the column {self.names[column]!r} is {self.numbers[row, column]}. "
                "A cell must be finite, or NaN if it is unknown."
            )


def as_array(given: Any) -> Any:
    array = (
        given
        if np.ma.isMaskedArray(given)
        else np.asarray(given, None if hasattr(given, "__array__") else object)
    )
    if array.ndim != 2:
        raise ValueError(
            f"A table has rows of equal length, and this {type(given).__name__} has the shape {array.shape}. "
            "Pass a two-dimensional array or a DataFrame."
        )
    _check_shape(array.shape)
    return array


def _check_shape(shape: tuple[int, ...]) -> None:
    if 0 in shape:
        raise ValueError(f"The table is empty: its shape is {shape}.")
    if fault := size_fault(*shape):
        raise ValueError(fault)


def _frame_columns(frame: Any) -> tuple[list[Any], list[Any]]:
    named = list(frame.items() if hasattr(frame, "items") else columns_of(frame).items())
    return [label for label, _ in named], [column for _, column in named]


def _gather(labels: list[Any], columns: Any, places: list[int] | None) -> tuple[list[int], Floats]:
    numbers = np.empty((len(columns[0]), len(labels)), order="F")
    found: list[int] = []
    for place in range(len(labels)) if places is None else places:
        if (values := _numbers_in(columns[place], labels[place])) is not None:
            if len(values) != len(numbers):
                raise ValueError(f"The column {labels[place]!r} has {len(values)} rows, not {len(numbers)}.")
            numbers[:, len(found)] = values
            found.append(place)
        elif places is not None:
            raise ValueError(f"The column {labels[place]!r} held numbers in the fit, and now does not.")
    if not found:
        raise ValueError("No column of the table holds numbers. If they are text, convert them first.")
    return found, numbers[:, : len(found)]


def _numbers_in(given: Any, label: Any) -> Floats | None:
    """None for text, dates, booleans, categories and long ids."""
    if str(getattr(given, "dtype", "")) == "category":
        return None
    column = Column.of(given, f"{label!r} cell").without_nan()
    present = column.values[~column.missing]
    if present.dtype == object:
        is_number = [isinstance(cell, Real | Decimal) and not isinstance(cell, bool) for cell in present]
        if not all(is_number):
            # A column of numbers with a stray word in it would otherwise keep its holes, unremarked.
            if 2 * sum(is_number) > len(present):
                raise ValueError(
                    f"The column {label!r} has {present[is_number.index(False)]!r} among its numbers. "
                    "Make that NaN if it is unknown, or make the whole column text."
                )
            return None
    elif present.dtype.kind not in "fiu":
        return None
    if present.dtype.kind != "f" and len(present):
        largest = max(present.min(), present.max(), key=abs)
        if isinstance(largest, int | np.integer) and abs(int(largest)) > _EXACT_INTEGERS:
            return None
    return column.numbers()


def _spells_numbers(column: Any) -> bool:
    first = Column.of(getattr(column, "iloc", column)[:_CELLS_READ], "cell").without_nan()
    cells = first.values[~first.missing].tolist()
    return 2 * sum(isinstance(cell, str) and bool(_NUMBER.fullmatch(cell)) for cell in cells) > len(cells)


def _like(column: Any, values: Floats) -> Any:
    """A column of the same library. Floats keep their type, and whole numbers become floats."""
    kind = str(getattr(column, "dtype", getattr(column, "type", ""))).lower()
    values = values.astype(np.float32) if kind in ("float32", "float") else values
    if hasattr(column, "iloc"):
        return type(column)(values, dtype=column.dtype if column.dtype.kind == "f" else None, copy=False)
    return values
