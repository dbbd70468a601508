"""Whether an automatic refit can start from the active model, and how that model maps onto a snapshot."""

import logging

from rankfill._core.arrays import Integers
from rankfill._core.evaluation.report import Report
from rankfill._core.training.request import FitRequest
from rankfill._core.training.trained import Fit
from rankfill._core.training.warm_start import BaseFit, can_start_from

from ..errors import DamagedModelError
from ..store.db.database import Database
from ..store.db.state import read_state
from ..store.models.keyed import load_model
from ..store.models.versions import StoredModel, read_active_model
from ..store.snapshots.snapshot import Snapshot, index_by_key

log = logging.getLogger("rankfill.worker")


def likely_base_model(database: Database, request: FitRequest) -> StoredModel | None:
    with database.reading() as connection:
        active, state = read_active_model(connection), read_state(connection)
    if active is None or FitRequest.model_validate(active.request) != request:
        return None
    is_close = can_start_from(Report.model_validate(active.report), state.changes - active.changes)
    return active if is_close else None


def base_fit_for(database: Database, stored: StoredModel, snapshot: Snapshot) -> BaseFit | None:
    """None if the refit must be a full one after all."""
    report, changes = (
        Report.model_validate(stored.report),
        snapshot.rating_changes + snapshot.event_changes - stored.changes,
    )
    new = snapshot.new_ratings
    if new is None or not can_start_from(report, changes):
        return None
    try:
        with database.reading() as connection:
            model, user_keys, item_keys = load_model(connection, stored)
    except DamagedModelError as error:
        log.warning("Making a full fit: %s", error)
        return None
    today, before = snapshot.item_keys[: new.shape[1]], item_keys[: len(model.factor_model.items)]
    user_rows, item_rows = _rows(snapshot.user_keys, user_keys), _rows(today, before)
    return BaseFit(Fit(model, report), user_rows, item_rows, new, changes)


def _rows(keys: Integers, among: Integers) -> Integers:
    return index_by_key(among, int(max(keys.max(), among.max())))[keys]
