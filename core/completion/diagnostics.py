"""What a completion says of itself."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from ..arrays import Floats, Mask
from ..data.outliers import FEWEST_FOR_A_SCALE
from .columns import far_values
from .completer import Completer
from .methods.base import FEWEST_TO_SPARE

# A held-out error above this, where the columns' means score 1, is as good as theirs.
_NO_BETTER = 0.97
# Keeps a warning short.
_MOST_NAMED = 5


class ColumnDiagnostics(BaseModel):
    name: Any
    known: int
    rmse: float | None = Field(description="On its held-out cells, in its own unit.")


class TableDiagnostics(BaseModel):
    filled: int = Field(description="The cells that were filled.")
    error: float | None = Field(description="The held-out RMSE in standard deviations. Means score about 1.")
    exact_rank: int | None = Field(description="The rank, if the known cells fit one with no error.")
    methods: dict[str, float] = Field(description="The weight of each method, on average over the columns.")
    columns: list[ColumnDiagnostics]
    warnings: list[str]


def diagnose(completer: Completer, table: Floats, names: Sequence[Any]) -> TableDiagnostics:
    """Of the table that `completer` was fitted to."""
    columns, ensemble = completer.columns, completer.ensemble
    held, squares, methods = np.zeros(len(names)), np.zeros(len(names)), {}
    if ensemble:
        held[columns.varying], squares[columns.varying] = ensemble.held_out
        methods = dict(zip(ensemble.methods, ensemble.weights.mean(axis=1).tolist(), strict=True))
    rmses = columns.spreads * np.sqrt(squares / np.maximum(held, 1))
    error = float(np.sqrt(squares.sum() / held.sum())) if held.any() else None
    return TableDiagnostics(
        filled=int((len(table) - columns.counts)[columns.counts > 0].sum()),
        error=error,
        exact_rank=completer.exact.rank if completer.exact else None,
        methods=methods,
        columns=[
            ColumnDiagnostics(name=name, known=known, rmse=rmse if count else None)
            for name, known, count, rmse in zip(names, columns.counts.tolist(), held, rmses, strict=True)
        ],
        warnings=list(_warnings(completer, table, names, error)),
    )


def _warnings(
    completer: Completer, table: Floats, names: Sequence[Any], error: float | None
) -> Iterator[str]:
    def named(columns: Mask) -> str:
        listed = ", ".join(repr(names[at]) for at in np.flatnonzero(columns)[:_MOST_NAMED])
        more = f" and {columns.sum() - _MOST_NAMED:,} more" * int(columns.sum() > _MOST_NAMED)
        return f"the column{'s' * int(columns.sum() > 1)} {listed}{more}"

    counts = completer.columns.counts
    if (is_empty := counts == 0).any():
        yield f"There is no number in {named(is_empty)}, so nothing there could be estimated."
    if empty_rows := int(np.isnan(table).all(axis=1).sum()):
        rows = "One row has" if empty_rows == 1 else f"{empty_rows:,} rows have"
        yield f"{rows} no number, so the estimates there rest on the other rows alone."
    if completer.exact or not completer.ensemble:
        return
    if error is None:
        yield "Too few cells are known to hold any out, so the error is not measured and intervals are rough."
        return
    far = far_values(table)
    for at in np.flatnonzero(~np.isnan(far) & (counts >= FEWEST_FOR_A_SCALE))[:_MOST_NAMED]:
        yield (
            f"The value {far[at]:.12g} lies far from the rest of the column {names[at]!r}, and sways its "
            "estimates. If it is a slip, or a code for an unknown cell, make it missing."
        )
    if (is_thin := (counts > 0) & (counts < FEWEST_TO_SPARE)).any():
        yield f"Under {FEWEST_TO_SPARE} cells are known in {named(is_thin)}, so estimates are rough."
    if error > _NO_BETTER:
        yield "The columns tell little about each other, so the estimates are no better than their means."
