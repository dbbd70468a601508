"""The work of each kind of job: snapshot, core, and the outcome stored in one transaction."""

import logging
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from rankfill._core.errors import FitError
from rankfill._core.evaluation.report import Report
from rankfill._core.progress import Progress
from rankfill._core.solvers.registry import ALGORITHMS
from rankfill._core.training.compare import compare
from rankfill._core.training.full_fit import fit
from rankfill._core.training.gate import Verdict, judge
from rankfill._core.training.request import FitRequest
from rankfill._core.training.stored.arrays import FORMAT_VERSION
from rankfill._core.training.trained import Fit
from rankfill._core.training.warm_start import can_start_from, refit

from ..errors import UnavailableError
from ..settings import Settings
from ..store.db.database import Database
from ..store.db.lineage import has_lost
from ..store.db.state import changing, read_state
from ..store.jobs.leases import finish, renew
from ..store.jobs.queue import StoredJob, cancel_automatic_jobs, read_job
from ..store.models import handover, versions
from ..store.models.archives import write_archive
from ..store.models.keyed import KeyedModel, to_archive
from ..store.snapshots.mirror import Mirror
from ..store.snapshots.snapshot import Keeper, Snapshot, in_memory, take_snapshot
from .base_model import base_fit_for, incumbent, is_close
from .cluster.connection import on_cluster
from .memory import release_freed_memory
from .requests import NO_RATINGS, resolve

# The shares of a job's progress at which the reading, the fit and the saving end.
_READ = 0.05
_FITTED = 0.97
_SAVED = 0.99
# Bytes. A smaller model loads too fast to be worth a handover.
_QUICK_TO_LOAD = 2**20
# Seconds. A longer pause lets servers load a larger model ahead, and delays its activation.
_LONGEST_HANDOVER = 3.0

log = logging.getLogger("rankfill.worker")


def retrain(
    database: Database, settings: Settings, job: StoredJob, progress: Progress, mirror: Mirror | None
) -> None:
    assert job.lease is not None
    if mirror and not job.automatic:
        mirror.close()  # A retrain by hand also sees what was edited in the database itself.
    request, activate = resolve(database, settings, job.request)
    snapshot, result, verdict = _fit_and_judge(database, settings, job, request, progress, mirror)
    is_held = job.automatic and bool(verdict.faults)

    progress("saving", _FITTED)
    began = time.monotonic()
    arrays = to_archive(KeyedModel(result.model, snapshot.user_keys, snapshot.item_keys))
    new = versions.NewModel(
        request=request.model_dump(mode="json"),
        report=_to_store(result.report, snapshot),
        revision=snapshot.revision,
        rating_changes=snapshot.rating_changes,
        event_changes=snapshot.event_changes,
        archive=job.lease,
        format_version=FORMAT_VERSION,
        checksum=write_archive(database, job.lease, arrays),
    )
    if activate and not is_held and sum(array.nbytes for array in arrays.values()) > _QUICK_TO_LOAD:
        _hand_over(database, job, progress, time.monotonic() - began)
    with changing(database) as change:
        if has_lost(database, change.state.mark, snapshot.mark):
            # The model's keys may by now be those of other users and items. The job is tried again.
            raise UnavailableError("The store was restored, or failed over, during the fit. Retrain.")
        version = versions.add_model(change, new)
        if is_held:
            finish(change, job, "failed", model=version, error=_why_held(version, verdict))
        else:
            finish(change, job, "succeeded", model=version)
            # A version that was chosen by hand meanwhile has made a trial of this one.
            if read_job(change.connection, job.id).request.get("activate", True):
                versions.activate(change, version)
                cancel_automatic_jobs(change)
        versions.prune(change, settings.keep_models)
    if is_held:
        log.warning("Job %d: %s", job.id, _why_held(version, verdict))


def _fit_and_judge(
    database: Database, settings: Settings, job: StoredJob, request: FitRequest, progress: Progress,
    mirror: Mirror | None,
) -> tuple[Snapshot, Fit, Verdict]:  # fmt: skip
    """The serving model is in memory only until this returns."""
    assert job.lease is not None
    with database.reading() as connection:
        serving, state = versions.read_active_model(connection), read_state(connection)
    may_be_warm = serving and job.automatic and is_close(serving, request, state.changes)
    progress = _Remembered(progress)
    with _keeper(database, settings, job.lease, request, progress.repeat) as keep:
        since = serving.revision if serving and may_be_warm else None
        snapshot = _read(database, progress, mirror, keep, since)
        base = base_fit_for(database, serving, snapshot) if serving else None
        if base and may_be_warm and can_start_from(base.fit.report, base.changes):
            result = refit(snapshot.dataset, request, base, _of_the_core(progress))
        else:
            result = fit(snapshot.dataset, request, _of_the_core(progress), incumbent(serving, base, request))
    progress("judging", _FITTED)
    verdict = judge(result, base, snapshot.dataset.actions())
    return snapshot, result._replace(report=verdict.noted_in(result.report)), verdict


def _why_held(version: int, verdict: Verdict) -> str:
    return (
        f"Version {version} was held back. {' '.join([*verdict.faults, *verdict.doubts])} "
        "If the data is wrong, correct it, and a later refit will be served. If it is right, activate this "
        f"version with POST /v1/admin/models/{version}/activate, or retrain by hand."
    )


def _to_store(report: Report, snapshot: Snapshot) -> dict[str, Any]:
    senders = {int(snapshot.user_keys[user]): count for user, count in report.wild_senders.items()}
    keys = {"user": snapshot.user_keys, "item": snapshot.item_keys}
    suspects = [each.model_dump() | {"number": int(keys[each.role][each.number])} for each in report.suspects]
    return report.model_dump(mode="json") | {"wild_senders": senders, "suspects": suspects}


def _hand_over(database: Database, job: StoredJob, progress: Progress, saving_seconds: float) -> None:
    """Give the servers time to notice the model and load it, which takes about as long as saving it."""
    progress(handover.STAGE, _SAVED)
    renew(database, job, handover.STAGE, _SAVED)
    time.sleep(min(handover.POLL_SECONDS + saving_seconds, _LONGEST_HANDOVER))


def compare_algorithms(
    database: Database, settings: Settings, job: StoredJob, progress: Progress, mirror: Mirror | None
) -> None:
    snapshot = _read(database, progress, mirror)
    comparison = compare(snapshot.dataset, job.request["algorithms"], _of_the_core(progress))
    with changing(database) as change:
        finish(change, job, "succeeded", result=comparison.model_dump(mode="json"))


class _Remembered:
    """Progress that can be reported again, which is how a wait learns that its job was cancelled."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._last = progress, ("waiting for the cluster", 0.0)

    def __call__(self, stage: str, done: float) -> None:
        self._last = stage, done
        self.repeat()

    def repeat(self) -> None:
        self._progress(*self._last)


def _keeper(
    database: Database, settings: Settings, lease: str, request: FitRequest, checkpoint: Callable[[], None]
) -> AbstractContextManager[Keeper]:
    if settings.dask_scheduler and ALGORITHMS[request.algorithm].runs_on_blocks:
        return on_cluster(settings.dask_scheduler, database, lease, checkpoint)
    return nullcontext(in_memory)


def _read(
    database: Database, progress: Progress, mirror: Mirror | None, keep: Keeper = in_memory,
    since: int | None = None,
) -> Snapshot:  # fmt: skip
    progress("reading", 0)
    snapshot = take_snapshot(database, lambda done: progress("reading", _READ * done), keep, since, mirror)
    if not len(snapshot.item_keys):
        raise FitError(NO_RATINGS)
    release_freed_memory()
    return snapshot


def _of_the_core(progress: Progress) -> Progress:
    return lambda stage, done: progress(stage, _READ + (_FITTED - _READ) * done)
