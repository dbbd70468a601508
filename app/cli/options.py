"""Options that several commands share."""

from typing import Annotated

import typer

DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        "--database-url",
        metavar="URL",
        help="sqlite:///FILE or postgresql://...",
        show_default="RANKFILL_DATABASE_URL, or rankfill.db here",
    ),
]
