"""What a signal is."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from ...arrays import Floats, Integers, Mask
from ..live.state import Live
from ..query import Query
from .fit_input import FitInput, Stage

NO_ITEMS = np.empty(0, np.int32)


class Candidates(NamedTuple):
    items: Integers
    slots: Integers  # for every item of the catalogue, its place in `items` plus one, or zero


class Scorer(Protocol):
    """What a signal makes of one query."""

    def propose(self, allowed: Mask, width: int) -> Integers:
        """The allowed items that it finds most promising: its usual number, times `width`."""
        return NO_ITEMS

    def score(self, candidates: Candidates, table: Floats) -> None:
        """Fill a row for each feature and a column for each candidate. The table comes zeroed.

        A candidate's features must not depend on which the other candidates are.
        """


class Label(NamedTuple):
    """How the dashboard shows a signal."""

    name: str
    note: str


class Signal(Protocol):
    """A frozen dataclass of what was fitted. With no arguments it is empty, as in a model from before it."""

    label: ClassVar[Label]
    features: ClassVar[tuple[str, ...]]
    """A stored ranker finds them by name, so a feature whose meaning changes needs a new one."""
    stored: ClassVar[Mapping[int, Mapping[str, str]]] = {}
    """By the format that added them, its arrays' stored names, which never change, and their fields."""
    stage: ClassVar[Stage] = Stage.OTHER
    leads_stage: ClassVar[bool] = False
    """For a fit that takes much memory, and so should run before the others of its stage hold any."""

    @classmethod
    def fit(cls, data: FitInput) -> Self:
        """The log is never empty. It has only actions that show interest, up to a limit for each user."""
        return cls()

    @classmethod
    def stand_in(cls, item_count: int) -> Self:
        """Made up so that its scorer calls every kernel of its own, which a server compiles as it starts."""
        return cls()

    def checks(self, item_count: int) -> Iterable[bool]:
        """On loading. Kernels check no bounds, so this covers every index and width that they follow."""
        return ()

    @abstractmethod
    def scorer(self, query: Query, live: Live) -> Scorer | None:
        """None if it has nothing to say, which leaves its features zero."""
