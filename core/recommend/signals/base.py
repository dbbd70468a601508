"""What a signal is."""

from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..live.state import Live
from ..query import Query

NO_ITEMS = np.empty(0, np.int32)


class Candidates(NamedTuple):
    items: Integers
    slots: Integers  # for every item of the catalogue, its place in `items` plus one, or zero
    marks: Integers  # a zero for every item, for a kernel to work in and zero again


class Scorer(Protocol):
    """What a signal makes of one query."""

    def propose(self, allowed: Mask, width: int) -> Integers:
        """The allowed items that it finds most promising: its usual number, times `width`."""
        return NO_ITEMS

    def score(self, candidates: Candidates, table: Floats) -> None:
        """Fill a row for each feature and a column for each candidate. The table comes zeroed.

        A candidate's features must not depend on which the other candidates are.
        """


class Signal(Protocol):
    features: ClassVar[tuple[str, ...]]

    def scorer(self, query: Query, live: Live) -> Scorer | None:
        """None if it has nothing to say, which leaves its features zero."""
