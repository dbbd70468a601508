"""Everything that a fit learns from."""

from dataclasses import dataclass, replace
from typing import Self

from ..arrays import Integers
from .actions import Actions
from .content import ItemTerms
from .matrix import Matrix
from .user_properties import UserProperties


@dataclass(frozen=True)
class Dataset:
    ratings: Matrix  # it has a row for each user and a column for each item with a history, rated or not
    log: Actions | None = None  # the same ratings with their times, and the events
    content: ItemTerms | None = None  # of those items, and then of any that have no history
    events_left_out: int = 0  # of a log that holds only a sample of the users
    groups: Integers | None = (
        None  # of each item that `content` has, or else `ratings`: a number, or NO_GROUP
    )
    user_properties: UserProperties | None = None

    @property
    def has_events(self) -> bool:
        return self.log is not None and self.log.has_events

    def actions(self) -> Actions:
        return Actions.of_ratings(self.ratings) if self.log is None else self.log

    def with_ratings(self, ratings: Matrix) -> Self:
        """With other ratings for the solver, such as the training part of a split."""
        return replace(self, ratings=ratings)

    def without_events(self) -> Self:
        return replace(self, log=None)
