"""Tables and progress bars for people, and JSON for programs.

Users' text is shown as it is: it is never read as markup, and cannot move the cursor or set a colour.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer
from pydantic import BaseModel
from rich.console import Console
from rich.table import Table
from rich.text import Text

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for a program, and no table.")]
Cell = str | int | float | None

# Control characters, and those that reorder or break a line.
_STEERING = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# A width that no row reaches, so that a pipe gets each on one line.
_UNWRAPPED = 10_000


def harmless(text: str) -> str:
    return _STEERING.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(text: str, style: str = "", *, stderr: bool = False) -> None:
    console = Console(stderr=stderr)
    console.print(_text(text, console, style), soft_wrap=True)


def warn(text: str) -> None:
    say(f"Warning: {text}", "yellow", stderr=True)


def print_json(model: BaseModel) -> None:
    typer.echo(model.model_dump_json(ensure_ascii=True))


def print_table(headings: Sequence[str] | None, rows: Iterable[Sequence[Cell]]) -> None:
    """Columns of numbers go to the right, and a column with nothing in it is left out."""
    console = Console()
    if not console.is_terminal:
        console.width = _UNWRAPPED
    table = Table(box=None, pad_edge=False, show_header=headings is not None)
    columns = [
        (headings[place] if headings else "", cells)
        for place, cells in enumerate(zip(*rows, strict=True))
        if any(cell is not None for cell in cells)
    ]
    for heading, cells in columns:
        numeric = not any(isinstance(cell, str) for cell in cells)
        table.add_column(heading, justify="right" if numeric else "left", overflow="fold", no_wrap=numeric)
    for row in zip(*(_format_column(cells) for _, cells in columns), strict=True):
        table.add_row(*(_text(cell, console) for cell in row))
    for line in console.render_lines(table, pad=False) if columns else []:
        text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
        text.rstrip()
        console.print(text, soft_wrap=True)


def format_cell(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"
    return "" if cell is None else f"{cell:,}" if isinstance(cell, int) else cell


def _format_column(cells: Sequence[Cell]) -> list[str]:
    """In a column of numbers, all get the decimals that give the largest three figures."""
    largest = max((abs(cell) for cell in cells if isinstance(cell, float)), default=0)
    if not largest or any(isinstance(cell, str) for cell in cells):
        return list(map(format_cell, cells))
    decimals = max(0, 2 - math.floor(math.log10(largest)))
    return ["" if cell is None else f"{cell:,.{decimals}f}" for cell in cells]


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def progress_bar(first_stage: str) -> Iterator[Callable[[str, float], None]]:
    """Yields a function of the stage and the share done. The bar shows on a terminal only, on stderr."""
    from rich import progress

    console = Console(stderr=True)
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(first_stage, total=None)
        # A task that reaches its total stops its clock, and the next stage would not restart it.
        yield lambda stage, done: bar.update(
            task, description=stage[:1].upper() + stage[1:], total=1, completed=min(done, 0.999)
        )


def _text(text: str, console: Console, style: str = "") -> Text:
    """What the terminal's encoding lacks is spelled out, where printing it would raise."""
    return Text(harmless(text).encode(console.encoding, "backslashreplace").decode(console.encoding), style)
