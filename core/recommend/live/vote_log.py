"""The trend's latest votes, each with what it replaced, so that an erased user's can be taken back."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats, Integers

MOST_VOTES = 1 << 15
"""At least this many are kept. More reach further back, and take longer to cast again."""


@dataclass(frozen=True)
class Votes:
    """In the order in which they were cast. `kernels.lists.trend` explains the arrays."""

    voters: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    items: Integers = field(default_factory=lambda: np.zeros(0, np.int32))
    weights: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    before: Floats = field(default_factory=lambda: np.zeros((0, 2, 3)))

    def __len__(self) -> int:
        return len(self.voters)

    def __getitem__(self, rows: slice) -> "Votes":
        """A view, so writing to it changes these."""
        return Votes(self.voters[rows], self.items[rows], self.weights[rows], self.before[rows])

    def with_room(self, more: int) -> "Votes":
        """A copy that is followed by blank rows."""
        columns: list[np.ndarray] = [self.voters, self.items, self.weights, self.before]
        return Votes(*(np.pad(each, [(0, more)] + [(0, 0)] * (each.ndim - 1)) for each in columns))


class VoteLog:
    def __init__(self, votes: Votes) -> None:
        self._rows, self._filled = votes.with_room(0), len(votes)

    @property
    def votes(self) -> Votes:
        return self._rows[: self._filled]

    def extend(self, count: int) -> Votes:
        """That many new rows, for the caller to fill in. The oldest may make way."""
        if self._filled + count > len(self._rows):
            kept = self.votes[-MOST_VOTES:]
            self._rows, self._filled = kept.with_room(count + len(kept)), len(kept)
        self._filled += count
        return self._rows[self._filled - count : self._filled]
