"""This process's copy of the placements and their running experiments."""

import hashlib
from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, Self

from ...store.db.database import Database
from ...store.db.state import read_state
from ...store.lists.crediting import Goal
from ...store.placements.experiments import StoredExperiment, running_experiments
from ...store.placements.placements import read_placements
from ..options import ListOptions
from .settings import Design, PlacementOptions, PlacementSettings


class Layer(NamedTuple):
    """Stored options, ready to be merged with a request's."""

    for_people: ListOptions
    for_similar: ListOptions

    @classmethod
    def of(cls, stored: PlacementOptions) -> Self:
        return cls(stored.to_options(), stored.to_options(for_similar=True))


@dataclass(frozen=True)
class RunningExperiment:
    id: int
    name: str
    design: Design

    @classmethod
    def of(cls, stored: StoredExperiment) -> Self:
        return cls(stored.id, stored.name, Design.model_validate(stored.design))

    @cached_property
    def layers(self) -> list[Layer]:
        return [Layer.of(arm.options) for arm in self.design.arms]

    @cached_property
    def needs_own_list(self) -> bool:
        return any(arm.own_list for arm in self.design.arms)

    @property
    def goal(self) -> Goal:
        return Goal(self.design.goal, self.design.metric == "revenue", self.design.method == "interleave")

    def arm_of(self, user: str) -> int:
        """It comes from a hash, so replicas agree without asking."""
        ends = list(accumulate(arm.share for arm in self.design.arms))
        return bisect(ends[:-1], digest(self.name, user) / 2**63 * ends[-1])


@dataclass(frozen=True)
class KnownPlacement:
    id: int = 0
    """0 for one that is not stored, whose lists are not recorded."""
    settings: PlacementSettings = field(default_factory=PlacementSettings)
    experiment: RunningExperiment | None = None

    @cached_property
    def layer(self) -> Layer:
        return Layer.of(self.settings.options)


@dataclass(frozen=True)
class Directory:
    stamp: int = 0
    by_name: Mapping[str, KnownPlacement] = field(default_factory=dict)

    @classmethod
    def read(cls, database: Database) -> Self:
        with database.reading() as connection:
            stamp, stored = read_state(connection).placements_stamp, read_placements(connection)
            running = {each.placement: RunningExperiment.of(each) for each in running_experiments(connection)}
        known = {
            name: KnownPlacement(number, PlacementSettings.model_validate(settings), running.get(name))
            for number, name, settings in stored
        }
        return cls(stamp, known)

    @cached_property
    def names(self) -> dict[int, str]:
        return {each.id: name for name, each in self.by_name.items()}

    @cached_property
    def goals(self) -> dict[int, Goal]:
        return {each.experiment.id: each.experiment.goal for each in self.by_name.values() if each.experiment}


def digest(*parts: object) -> int:
    """63 bits that are the same in every process."""
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest()) >> 1
