"""What a refit takes from the serving model, and how that model maps onto a snapshot."""

import logging

from rankfill._core.arrays import Integers
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.evaluation.report import Report
from rankfill._core.recommend.ranker import Ranker
from rankfill._core.training.request import FitRequest
from rankfill._core.training.stored.arrays import FORMAT_VERSION
from rankfill._core.training.trained import Fit
from rankfill._core.training.warm_start import MOST_CHANGE_FOR_A_RANKER, BaseFit, can_start_from

from ..errors import DamagedModelError
from ..store.db.database import Database
from ..store.models.keyed import load_model
from ..store.models.versions import StoredModel
from ..store.snapshots.snapshot import Snapshot, index_by_key

log = logging.getLogger("rankfill.worker")


def is_close(serving: StoredModel, request: FitRequest, changes: int) -> bool:
    """Whether a warm refit can start from it, at this count of the store's changes."""
    return (
        serving.format_version == FORMAT_VERSION
        and FitRequest.model_validate(serving.request) == request
        and can_start_from(Report.model_validate(serving.report), changes - serving.changes)
    )


def incumbent(serving: StoredModel | None, base: BaseFit | None, request: FitRequest) -> Ranker | None:
    """The ranker that a full fit keeps unless it learns a clearly better one. A new seed starts afresh."""
    if serving is None or base is None or base.changed_share > MOST_CHANGE_FOR_A_RANKER:
        return None
    is_alike = serving.format_version == FORMAT_VERSION and serving.request["seed"] == request.seed
    return base.fit.model.list_model.ranker if is_alike else None


def base_fit_for(database: Database, stored: StoredModel, snapshot: Snapshot) -> BaseFit | None:
    """None if the model is damaged, or if it or the snapshot is of a catalogue alone."""
    try:
        with database.reading() as connection:
            # Servers on this machine have it mapped already.
            model, user_keys, item_keys = load_model(connection, stored, shared=True)
    except DamagedModelError as error:
        log.warning("The refit goes without the serving model: %s", error)
        return None
    if not len(user_keys) or not len(snapshot.user_keys):
        return None
    shape, new = snapshot.dataset.ratings.shape, snapshot.new_ratings
    today, before = snapshot.item_keys[: shape[1]], item_keys[: len(model.factor_model.items)]
    return BaseFit(
        Fit(model, Report.model_validate(stored.report)),
        _rows(snapshot.user_keys, user_keys),
        _rows(today, before),
        RatingMatrix.from_triplets([], [], [], shape) if new is None else new,
        snapshot.rating_changes + snapshot.event_changes - stored.changes,
    )


def _rows(keys: Integers, among: Integers) -> Integers:
    return index_by_key(among, int(max(keys.max(), among.max())))[keys]
