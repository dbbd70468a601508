"""The model in this process's memory, and which one to load when the active one is damaged."""

import logging
import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rankfill._core.arrays import Integers
from rankfill._core.data.scale import Scale
from rankfill._core.training.trained import TrainedModel

from ..errors import DamagedModelError
from ..store.db.database import Connection
from ..store.db.state import State
from ..store.live import UserVersion
from ..store.models.versions import StoredModel, read_once_active
from ..store.snapshots.snapshot import index_by_key
from .preloader import Preloader

log = logging.getLogger("rankfill.serving")


@dataclass(frozen=True)
class LoadedModel:
    version: int | None
    revision: int
    """That of the snapshot which it was fitted on."""
    model: TrainedModel
    user_index: Integers
    """By user key."""
    item_keys: Integers
    user_keys: Integers = field(default_factory=lambda: np.zeros(0, np.int32))

    @classmethod
    def load(cls, connection: Connection, stored: StoredModel, loader: Preloader) -> Self:
        model, user_keys, item_keys = loader.load(connection, stored)
        user_index = index_by_key(user_keys, int(user_keys.max(initial=0)))
        return cls(stored.version, stored.revision, model, user_index, item_keys, user_keys)

    @classmethod
    def blank(cls, state: State) -> Self:
        """Stands in until the first fit, knowing only the scale of the ratings."""
        nothing = np.zeros(0, np.int32)
        return cls(None, -1, TrainedModel.blank(_scale_in(state)), nothing, nothing)

    def for_store(self, state: State) -> Self:
        """A model that has seen no rating takes its scale from those that the store has now."""
        factors = self.model.factor_model
        if factors.rating_count or factors.scale == (scale := _scale_in(state)):
            return self
        return replace(self, model=self.model.on_scale(scale))

    def row_of(self, user: UserVersion) -> int:
        """The user's row if their ratings are still those that it was fitted on, or else -1."""
        fitted = user.revision <= self.revision and user.key < len(self.user_index)
        return int(self.user_index[user.key]) if fitted else -1


def _scale_in(state: State) -> Scale:
    count = max(state.ratings, 1)
    low, high = state.rating_low or 0.0, state.rating_high or 0.0
    mean = min(max(state.rating_sum / count, low), high)
    spread = math.sqrt(max(state.rating_squares / count - mean**2, 0)) if high > low else 0
    return Scale(mean, spread or 1.0, low, high)


def load_best(
    connection: Connection, active: int, current: LoadedModel | None, loader: Preloader
) -> tuple[LoadedModel | None, str | None]:
    """The active model, or else the last good one before it, with what is wrong with the former."""
    candidates = sorted(read_once_active(connection), key=lambda stored: stored.version != active)
    fault = None
    for stored in candidates:
        if current is not None and (stored.version, stored.revision) == (current.version, current.revision):
            return current, fault
        try:
            return LoadedModel.load(connection, stored, loader), fault
        except DamagedModelError as error:
            reason = str(error)
        except MemoryError:
            reason = f"Model version {stored.version} does not fit in memory. Restart the server with more."
        log.error("%s", reason)
        fault = fault or reason
    return (current if current and current.version is not None else None), fault
