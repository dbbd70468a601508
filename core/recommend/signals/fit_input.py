"""What the signals are fitted on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, Self, TypeVar

from ...arrays import Floats
from ...data.actions import Actions
from ...data.content import ItemTerms
from ...data.dataset import Dataset
from ...data.groups import FittedGroups
from ...data.influence import screen_log
from ...data.ratings import RatingMatrix
from ...data.user_properties import UserProperties
from .update import Update

Result = TypeVar("Result")


class Stage(Enum):
    """The signals of one stage share what they derive from the input, which is freed before the next."""

    PAIRS = auto()  # who chose what
    SEQUENCES = auto()  # in what order
    OTHER = auto()


@dataclass(frozen=True)
class FitInput:
    """A field added here reaches every fit of the signals, including the one that the ranker learns from.

    That fit replaces only `log`, so no other field may give the held-out actions away.
    """

    log: Actions
    content: ItemTerms | None = None
    seed: int = 0
    singular_vectors: Floats | None = None  # an earlier fit's, for a warm refit to start from
    user_properties: UserProperties | None = None
    groups: FittedGroups = field(default_factory=FittedGroups)  # `log` and `content` have only their leaders
    keeps_vectors: bool = False  # whether `singular_vectors` stay as they are, after a very small change
    update: Update | None = None  # lets a warm refit count only some items' weights again
    _derived: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, dataset: Dataset, log: Actions, seed: int) -> Self:
        """`log` is the dataset's `actions`, which may be costly to make twice."""
        groups = FittedGroups.of(dataset.groups, log)
        log, content = screen_log(groups.pool(log)), groups.leaders_content(dataset.content)
        return cls(log, content, seed, user_properties=dataset.user_properties, groups=groups)

    @cached_property
    def pairs(self) -> RatingMatrix:
        return self.log.pairs()

    @cached_property
    def timed_log(self) -> Actions:
        return self.log.with_times_only()

    def shared(self, derive: Callable[["FitInput"], Result]) -> Result:
        """`derive(self)`, worked out once in a stage. It may be the `fit` of another signal of that stage."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        result: Result = self._derived[derive]
        return result
