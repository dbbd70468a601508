"""What reading a file turns up: how it is written, what was assumed, and which rows are bad."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .errors import FileError, excerpt
from .report import BadRow, Detected, Role, SkippedRows

# Bad rows that a report lists. It stays small even if every row is bad.
MAX_ERRORS = 100
_UNSPLIT = "The row does not fit the table"

Mask = NDArray[np.bool_]


@dataclass
class Findings:
    skip_bad_rows: bool = False
    detected: Detected = field(default_factory=Detected)
    warnings: dict[str, str] = field(default_factory=dict)
    errors: list[BadRow] = field(default_factory=list)
    problems: dict[str, SkippedRows] = field(default_factory=dict)
    """By cause."""
    skipped: int = 0
    place: str = "Line"
    """What the numbers of bad rows count."""
    ignored_cells: dict[int, list[str]] = field(default_factory=dict)
    """The first values of each column that has no role."""
    _any_good: bool = False

    def warn(self, topic: str, message: str) -> None:
        """Only the first warning on a topic is kept."""
        self.warnings.setdefault(topic, message)

    def suggest(self, index: int, role: Role, doubt: str, option: str | None = None) -> None:
        """Warns of a column that may be meant for a role, with the option that gives it that role."""
        self.detected.columns[index].could_be = role
        remedy = f"`{option or role + '_column'}={self.reference(index)}`"
        self.warn(f"column {index}", f"The column {self.label(index)} {doubt} To use it, set {remedy}.")

    def label(self, index: int) -> str:
        name = self.detected.columns[index].name
        return excerpt(name) if name else str(index + 1)

    def reference(self, index: int) -> str:
        """A column as an option takes it: by position, unless its name is safe in any URL or shell."""
        name = self.detected.columns[index].name or ""
        unique = sum(column.name == name for column in self.detected.columns) == 1
        return name if unique and re.fullmatch(r"[A-Za-z_][\w.-]{0,59}", name, re.ASCII) else str(index + 1)

    def reject(self, unsplit: list[BadRow], unlisted: int, verdicts: "Verdicts") -> None:
        """Takes note of a batch's skipped rows: those that could not be split into cells, and the others."""
        groups = verdicts.skipped
        if count := len(unsplit) + unlisted:
            groups = [SkippedRows(cause=_UNSPLIT, bad=True, count=count, rows=unsplit[:MAX_ERRORS]), *groups]
        rows = sorted(unsplit + verdicts.bad_rows, key=lambda row: row.line)
        self._any_good |= bool(verdicts.good.any())
        if rows and not self.skip_bad_rows:
            # Where every row is bad, skipping them would import nothing.
            remedy = " Mend the file, or set `on_error=skip` to leave bad rows out." * self._any_good
            raise FileError(f"{self.place} {rows[0].line}: {rows[0].reason}. Nothing was stored.{remedy}")
        self.errors += rows[: MAX_ERRORS - len(self.errors)]
        for group in groups:
            self.skipped += group.count
            if (earlier := self.problems.setdefault(group.cause, group)) is not group:
                earlier.count += group.count
                earlier.rows += group.rows[: MAX_ERRORS - len(earlier.rows)]


class Verdicts:
    """Which rows of one batch are still good. A row keeps the first reason given against it."""

    def __init__(self, lines: NDArray[np.int64]) -> None:
        self.lines = lines
        self.good: Mask = np.ones(len(lines), dtype=bool)
        self.bad_rows: list[BadRow] = []
        self.skipped: list[SkippedRows] = []

    def refuse(self, rows: Mask, cause: str, reason: Callable[[int], str]) -> None:
        """The `cause` is the same for all such rows, and the `reason` is about one of them."""
        self.bad_rows += self._skip(rows, cause, reason, bad=True)

    def leave_out(self, rows: Mask, cause: str, reason: str, listed: bool = False) -> None:
        """For rows that are no fault of the file. Those that are `listed` appear among the errors too."""
        first = self._skip(rows, cause, lambda _: reason, bad=False)
        self.bad_rows += first * listed

    def _skip(self, rows: Mask, cause: str, reason: Callable[[int], str], bad: bool) -> list[BadRow]:
        positions = np.flatnonzero(rows & self.good)
        self.good[positions] = False
        first = [BadRow(line=self.lines[row], reason=reason(row)) for row in positions[:MAX_ERRORS].tolist()]
        if first:
            self.skipped.append(SkippedRows(cause=cause, bad=bad, count=len(positions), rows=first))
        return first
