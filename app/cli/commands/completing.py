"""The command complete."""

from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import create_model

from ...ingest.options import FileOptions
from ..display import count_of, progress_bar, say, warn
from ..files import STANDARD_STREAM, InputFile, output_to, readable
from ..flags import errors_in_flags, in_flags, validated, with_flags

# Those of an import's options that say how a file is written. The others are about users and items.
_HOW_IT_IS_WRITTEN = (
    "format",
    "member",
    "table",
    "encoding",
    "delimiter",
    "quote",
    "escape",
    "header_line",
    "decimal",
)
_FIELDS: dict[str, Any] = {
    name: (field.annotation, field)
    for name, field in FileOptions.model_fields.items()
    if name in _HOW_IT_IS_WRITTEN
}


@with_flags(create_model("TableOptions", **_FIELDS))
def complete(
    file: InputFile,
    output: Annotated[
        Path, typer.Option("--output", metavar="FILE", help="Where to write.", show_default="standard output")
    ] = STANDARD_STREAM,
    force: Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")] = False,
    missing: Annotated[
        list[str] | None,
        typer.Option(
            "--missing", metavar="VALUE", help="A value that stands for an empty cell. May be repeated."
        ),
    ] = None,
    **flags: Any,
) -> None:
    """Fill the empty cells of a table of numbers, and write it as CSV. It uses no database."""
    import numpy as np

    from rankfill._core.completion.completer import Completer
    from rankfill._core.completion.diagnostics import diagnose

    from ...ingest.findings import Findings
    from ...ingest.readers.grid import read_grid
    from ..filled_csv import filled_csv

    options, findings = validated(FileOptions, flags), Findings()
    with errors_in_flags(), readable(file) as path:
        grid = read_grid(path, options, missing or (), findings)
    table = np.column_stack([column.values[grid.is_data] for column in grid.numbers])
    with output_to(output, force, None) as target:
        with progress_bar("Completing") as progress:
            completer = Completer.fit(table, progress=progress)
            filled, spreads = completer.fill(table, progress)
        estimates, stddevs = np.full((2, len(grid.is_data), table.shape[1]), np.nan)
        estimates[grid.is_data], stddevs[grid.is_data] = np.where(np.isnan(table), filled, np.nan), spreads
        target.writelines(filled_csv(grid, estimates, stddevs, findings.detected))

    found = diagnose(completer, table, [grid.name_of(column.place) for column in grid.numbers])
    for warning in (*findings.warnings.values(), *found.warnings):
        warn(in_flags(warning))
    summary = f"Filled {count_of(found.filled, 'cell')} in {count_of(len(table), 'row')}"
    summary += f" and {count_of(table.shape[1], 'column')} of numbers."
    if found.exact_rank:
        summary += f" The known cells fit a rank of {found.exact_rank} exactly."
    elif found.error is not None:
        summary += f" The error on held-out cells is {found.error:.2f} of a column's standard deviation."
    say(summary, stderr=True)
