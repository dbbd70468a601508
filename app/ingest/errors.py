"""Why a file cannot be read. Messages put options in backticks, so that a command can show them as flags."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from tempfile import gettempdir

from ..errors import InvalidInputError, StorageFullError

# Keeps a message short when a file has many columns or sheets.
_MOST_EXCERPTS = 12


class FileError(InvalidInputError):
    """The file is damaged, ambiguous or not a table of the kind that was asked for."""


class ColumnsError(FileError):
    """It is not clear which column is which."""


def excerpt(text: str, most: int = 60) -> str:
    """A value from the file, short and with its control characters spelled out."""
    return repr(text if len(text) <= most else text[:most] + "…")


def excerpts(texts: Iterable[str]) -> str:
    first = [excerpt(text) for text in islice(texts, _MOST_EXCERPTS + 1)]
    return ", ".join(first[:_MOST_EXCERPTS]) + (", …" if len(first) > _MOST_EXCERPTS else "")


@contextmanager
def needing_scratch_space() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise StorageFullError(
            f"There is no room in {gettempdir()} to work on the file. Nothing was stored. "
            "Free some space, or point TMPDIR at a larger disk."
        ) from error
