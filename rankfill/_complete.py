"""Filling the holes of a table."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from rankfill._fit import plain
from rankfill._table import Table

if TYPE_CHECKING:
    from rankfill._core.arrays import Floats
    from rankfill._core.completion.completer import Completer
    from rankfill._core.completion.diagnostics import TableDiagnostics


class Completion:
    """What `complete` gives. Each table has the input's kind, shape and labels.

    Attributes:
        table: The input with its holes filled.
        diagnostics: The error on held-out cells, the methods that were used, and any warnings.
    """

    table: Any
    diagnostics: TableDiagnostics
    _given: Table
    _filled: Floats
    _stddevs: Floats
    _reaches: Floats

    # The other three are made when they are first read, since each is as large as the table.
    @cached_property
    def stddev(self) -> Any:
        """The standard deviation of each filled cell's error, and 0 for a known cell."""
        return self._given.with_numbers(self._stddevs)

    @cached_property
    def low(self) -> Any:
        """The lower end of the interval that holds a cell 90% of the time."""
        return self._end(-self._reaches)

    @cached_property
    def high(self) -> Any:
        """The upper end of that interval."""
        return self._end(self._reaches)

    def _end(self, reaches: Floats) -> Any:
        ends = self._stddevs * reaches.astype(self._stddevs.dtype)
        ends += self._filled
        return self._given.with_numbers(ends)

    def __repr__(self) -> str:
        return f"<rankfill.Completion: {self.diagnostics.filled:,} cells filled>"


def complete(
    table: Any,
    *,
    algorithm: str = "auto",
    rank: int | Literal["auto"] = "auto",
    seed: int = 0,
    progress: Callable[[str, float], None] | None = None,
) -> Completion:
    """Fill the missing cells of a table of numbers. Each column may have its own unit.

    Known cells come back as they were, and so do columns that hold no numbers.

    Args:
        table: A NumPy array, a masked array or a DataFrame. NaN, null and masked cells are missing.
        algorithm: `auto` blends the methods that do best on held-out cells. A solver's name, such as `bayes`
            or `als`, uses that solver alone.
        rank: The number of factors. With a number, the solver is used alone, and is `bayes` unless named.
        seed: The same seed and table give the same result.
        progress: Called with the stage and the share that is done. It may raise to cancel.

    Raises:
        ValueError: The table has no number, has an infinity or is too large, or an argument is not valid.
        FitError: The solver that was named cannot go on.
    """
    given, made = Table.of(table), Completion()
    completer, made.diagnostics = fit_table(given, algorithm, rank, seed, progress, uses_order=True)
    made._filled, made._stddevs = completer.fill(given.numbers, progress)
    made.table, made._given, made._reaches = given.with_numbers(made._filled), given, completer.reaches
    return made


def fit_table(
    table: Table, algorithm: str, rank: Any, seed: int, progress: Callable[[str, float], None] | None, *,
    uses_order: bool,
) -> tuple[Completer, TableDiagnostics]:  # fmt: skip
    from rankfill._core.completion.completer import Completer
    from rankfill._core.completion.diagnostics import diagnose
    from rankfill._core.solvers.registry import DEFAULT_ALGORITHM
    from rankfill._core.training.request import FitRequest

    solver = DEFAULT_ALGORITHM if algorithm == "auto" else algorithm
    request = FitRequest(algorithm=solver, rank=plain(rank), seed=plain(seed))
    if np.isnan(table.numbers).all():
        raise ValueError("Every cell of the table is missing, so there is nothing to learn from.")
    chosen = None if algorithm == rank == "auto" else request
    completer = Completer.fit(
        table.numbers, chosen, uses_order=uses_order, seed=request.seed, progress=progress
    )
    diagnostics = diagnose(completer, table.numbers, table.names)
    diagnostics.warnings.extend(
        f"The column {name!r} has its numbers as text, so it took no part. To have it filled, convert it."
        for name in table.names_of_numbers_as_text()
    )
    if not completer.columns.counts.all():
        warnings.warn(diagnostics.warnings[0], stacklevel=3)
    return completer, diagnostics
