"""Why a file cannot be read. Messages put options in backticks, so that a command can show them as flags."""

from collections.abc import Iterable
from itertools import islice

from rankfill._app.errors import InvalidInputError, TooLargeError

__all__ = ["FileError", "TooLargeError", "listed", "shown"]


class FileError(InvalidInputError):
    """The file is damaged, ambiguous or not a table of the kind that was asked for."""


def shown(text: str, most: int = 60) -> str:
    """A value from the file, short and with its control characters spelled out."""
    return repr(text if len(text) <= most else text[:most] + "…")


def listed(texts: Iterable[str], most: int = 12) -> str:
    first = [shown(text) for text in islice(texts, most + 1)]
    return ", ".join(first[:most]) + (", …" if len(first) > most else "")
