"""The catalogue's groups of variants as they are now, and which item the signals know each variant by."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Integers, Mask, distinct
from ...data.groups import NO_GROUP, FittedGroups, best_of_each_group


@dataclass(frozen=True)
class Partition:
    """Items in sets, each of which is named by one item."""

    names: Integers  # of each item's set
    members: Integers  # set by set, each with its most chosen first
    starts: Integers  # by name

    @classmethod
    def of(cls, names: Integers, counts: Integers) -> Self:
        starts = np.append(0, np.cumsum(np.bincount(names, minlength=len(names))))
        return cls(names.astype(np.intp), np.lexsort((-counts, names)), starts)

    def members_of(self, names: Integers) -> tuple[Integers, Integers, Integers]:
        """The members of those sets, each with the place of its set in `names` and its place in that set."""
        sizes = self.starts[names + 1] - self.starts[names]
        sets = np.repeat(np.arange(len(names)), sizes)
        places = np.arange(len(sets)) - (np.cumsum(sizes) - sizes)[sets]
        return self.members[self.starts[names][sets] + places], sets, places


@dataclass(frozen=True)
class Variants:
    groups: Partition
    # The same, unless groups have changed since the fit. What was pooled then stays so until the next.
    pools: Partition

    @classmethod
    def of(
        cls, groups: Integers | None, fitted: FittedGroups, popularity: Integers, size: int
    ) -> Self | None:
        """`groups` has a number for each item, by default as at the fit. None if there are no groups."""
        if not len(fitted) and (groups is None or np.all(groups == NO_GROUP)):
            return None
        leaders = np.append(fitted.leaders, np.arange(len(fitted), size))
        merits, counts = (np.pad(each, (0, size - len(each))) for each in (popularity, fitted.counts))
        best = best_of_each_group(leaders if groups is None else groups, merits[leaders])
        counts = counts if len(fitted) else merits
        return cls(Partition.of(best, counts), Partition.of(leaders[best], counts))

    def leaders_of(self, items: Integers) -> Integers:
        """The items that the signals know these by. An item of -1 stays so."""
        return np.where(items < 0, -1, self.pools.names[items]).astype(np.int32)

    def leaders_among(self, items: Mask) -> Mask:
        leaders = np.zeros(len(items), np.bool_)
        leaders[self.pools.names[items]] = True
        return leaders

    def group_of(self, item: int) -> Integers:
        groups, name = self.groups, self.groups.names[item]
        return groups.members[groups.starts[name] : groups.starts[name + 1]]

    def with_siblings(self, items: Integers) -> Integers:
        return self.groups.members_of(distinct(self.groups.names[items]))[0]
