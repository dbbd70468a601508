"""What reading a file turns up: how it is written, what was assumed, and which rows are bad."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .errors import FileError
from .report import BadRow, Detected

# Bad rows that a report lists. It stays small even if every row is bad.
MAX_ERRORS = 100

Mask = NDArray[np.bool_]


@dataclass
class Findings:
    skip_bad_rows: bool = False
    detected: Detected = field(default_factory=Detected)
    warnings: dict[str, str] = field(default_factory=dict)
    errors: list[BadRow] = field(default_factory=list)
    skipped: int = 0
    place: str = "Line"
    """What the numbers of bad rows count."""
    _any_good: bool = False

    def warn(self, topic: str, message: str) -> None:
        """Only the first warning on a topic is kept."""
        self.warnings.setdefault(topic, message)

    def reject(self, unsplit: list[BadRow], unlisted: int, verdicts: "Verdicts") -> None:
        """Takes note of a batch's bad rows: those that could not be split into cells, and the refused."""
        rows = sorted(unsplit + verdicts.bad_rows, key=lambda row: row.line)
        self._any_good |= bool(verdicts.good.any())
        if rows and not self.skip_bad_rows:
            # Where every row is bad, skipping them would import nothing.
            remedy = " Mend the file, or set `on_error=skip` to leave bad rows out." * self._any_good
            raise FileError(f"{self.place} {rows[0].line}: {rows[0].reason}. Nothing was stored.{remedy}")
        self.errors += rows[: MAX_ERRORS - len(self.errors)]
        self.skipped += len(unsplit) + unlisted + verdicts.bad_count


class Verdicts:
    """Which rows of one batch are still good. A row keeps the first reason given against it."""

    def __init__(self, lines: NDArray[np.int64]) -> None:
        self.lines = lines
        self.good: Mask = np.ones(len(lines), dtype=bool)
        self.bad_rows: list[BadRow] = []
        self.bad_count = 0

    def refuse(self, rows: Mask, reason: Callable[[int], str]) -> None:
        positions = np.flatnonzero(rows & self.good)
        self.good[positions] = False
        self.bad_count += len(positions)
        self.bad_rows += [
            BadRow(line=self.lines[row], reason=reason(row)) for row in positions[:MAX_ERRORS].tolist()
        ]
