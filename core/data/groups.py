"""Items that are variants of one product. A fit gives all that is done with them to one, their leader."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..arrays import Floats, Integers
from ..codes import RATING
from .content import ItemTerms

if TYPE_CHECKING:  # It loads numba, which `import rankfill` must not wait for.
    from .actions import Actions

NO_GROUP = -1


@dataclass(frozen=True)
class FittedGroups:
    """Empty if no item has a group."""

    leaders: Integers = field(
        default_factory=lambda: np.zeros(0, np.int32)
    )  # an item with no group leads itself
    counts: Integers = field(default_factory=lambda: np.zeros(0, np.int32))  # of each item's own actions

    @classmethod
    def of(cls, groups: Integers | None, log: Actions) -> Self:
        """`groups` has a number for each item, or NO_GROUP."""
        if groups is None:
            return cls()
        counts = np.bincount(log.items, minlength=len(groups)).astype(np.int32)
        return cls(best_of_each_group(groups, counts), counts)

    def __len__(self) -> int:
        return len(self.leaders)

    def pool(self, log: Actions) -> Actions:
        """Of a user's ratings of one group, the last stays."""
        if not len(self):
            return log
        log = replace(log, items=self.leaders[log.items])
        rated = np.flatnonzero(log.kinds == RATING)[::-1]
        lasts = np.unique(log.users[rated].astype(np.int64) << 32 | log.items[rated], return_index=True)[1]
        is_kept = log.kinds != RATING
        is_kept[rated[lasts]] = True
        return log.select(is_kept)

    def leaders_content(self, content: ItemTerms | None) -> ItemTerms | None:
        """A leader keeps the terms that most of its variants have, so not its size. The others keep none."""
        if content is None or not len(self):
            return content
        lengths = np.diff(content.starts)
        items = np.repeat(np.arange(len(content)), lengths)
        leaders = self.leaders[items].astype(np.int64)
        _, terms, holders = np.unique(leaders << 32 | content.terms, return_inverse=True, return_counts=True)
        is_kept = (items == leaders) & (2 * holders[terms] > np.bincount(self.leaders, lengths > 0)[leaders])
        starts = np.append(0, np.cumsum(is_kept))[content.starts]
        return replace(content, starts=starts, terms=content.terms[is_kept], fields=content.fields[is_kept])


def best_of_each_group(groups: Integers, merits: Integers | Floats) -> Integers:
    """For each item, the member of its group with the most merit, and on a tie the first."""
    best, members = np.arange(len(groups), dtype=np.int32), np.flatnonzero(groups != NO_GROUP)
    members = members[np.lexsort((-merits[members], groups[members]))]
    best[members] = members[groups[members].searchsorted(groups[members])]
    return best
