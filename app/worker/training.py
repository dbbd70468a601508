"""The work of each kind of job: snapshot, core, and the outcome stored in one transaction."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np
from scipy import sparse

from rankfill._app.settings import Settings
from rankfill._app.store import handover, models
from rankfill._app.store.archives import write_archive
from rankfill._app.store.database import Database
from rankfill._app.store.jobs import Job, cancel_automatic_jobs
from rankfill._app.store.leases import finish, renew
from rankfill._app.store.model_files import KeyedModel, to_archive
from rankfill._app.store.snapshot import Keeper, Snapshot, in_memory, take_snapshot
from rankfill._app.store.state import changing
from rankfill._app.worker.ancestry import ancestor_for, likely_ancestor
from rankfill._app.worker.cluster.connection import on_cluster
from rankfill._app.worker.heartbeat import Progress
from rankfill._app.worker.refits import objection
from rankfill._app.worker.requests import NO_RATINGS, resolve
from rankfill._core.archive import FORMAT_VERSION
from rankfill._core.comparison import compare
from rankfill._core.errors import FitError
from rankfill._core.fitting import fit
from rankfill._core.refitting import refit
from rankfill._core.request import FitRequest
from rankfill._core.solvers.catalog import ALGORITHMS

# The shares of a job's progress at which the reading, the fit and the saving end.
_READ, _FITTED, _SAVED = 0.05, 0.97, 0.99
_QUICK_TO_LOAD = 2**20  # bytes
_LONGEST_HANDOVER = 3.0


def retrain(database: Database, settings: Settings, job: Job, progress: Progress) -> None:
    assert job.lease is not None
    request, activate = resolve(database, settings, job.request)
    earlier = likely_ancestor(database, request) if job.automatic else None
    progress = _Remembered(progress)
    with _keeper(database, settings, job.lease, request, progress.repeat) as keep:
        snapshot = _read(database, progress, keep, earlier.revision if earlier else None)
        tags = tag_matrix(snapshot.item_tags)
        if earlier and (ancestor := ancestor_for(database, earlier, snapshot)):
            result = refit(snapshot.ratings, request, ancestor, _of_the_core(progress), tags)
        else:
            result = fit(snapshot.ratings, request, _of_the_core(progress), tags)
    if job.automatic and (reason := objection(result.report)):
        raise FitError(reason)

    progress("saving", _FITTED)
    began = time.monotonic()
    arrays = to_archive(KeyedModel(result.model, snapshot.user_keys, snapshot.item_keys))
    new = models.NewModel(
        request=request.model_dump(mode="json"),
        report=result.report.model_dump(mode="json"),
        revision=snapshot.revision,
        rating_changes=snapshot.rating_changes,
        archive=job.lease,
        format_version=FORMAT_VERSION,
        checksum=write_archive(database, job.lease, arrays),
    )
    if activate and sum(array.nbytes for array in arrays.values()) > _QUICK_TO_LOAD:
        _hand_over(database, job, progress, time.monotonic() - began)
    with changing(database) as change:
        version = models.add_model(change, new)
        finish(change, job, "succeeded", model=version)
        if activate:
            models.activate(change, version)
            cancel_automatic_jobs(change)
        models.prune(change, settings.keep_models)


def _hand_over(database: Database, job: Job, progress: Progress, saving_seconds: float) -> None:
    """Give the servers time to notice the model and load it, which takes about as long as saving it."""
    progress(handover.STAGE, _SAVED)
    renew(database, job, handover.STAGE, _SAVED)
    time.sleep(min(handover.POLL_SECONDS + saving_seconds, _LONGEST_HANDOVER))


def compare_algorithms(database: Database, settings: Settings, job: Job, progress: Progress) -> None:
    snapshot = _read(database, progress)
    tags = tag_matrix(snapshot.item_tags)
    comparison = compare(snapshot.ratings, job.request["algorithms"], _of_the_core(progress), tags)
    with changing(database) as change:
        finish(change, job, "succeeded", result=comparison.model_dump(mode="json"))


def tag_matrix(item_tags: list[tuple[str, ...]]) -> sparse.csr_array | None:
    """Items by tags, as 0 and 1. A tag that only one item has says nothing about any other."""
    uses = Counter(tag for tags in item_tags for tag in tags)
    column = {tag: number for number, tag in enumerate(sorted(tag for tag in uses if uses[tag] > 1))}
    if not column:
        return None
    rows = [sorted(column[tag] for tag in tags if tag in column) for tags in item_tags]
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.fromiter((number for row in rows for number in row), np.int32)
    return sparse.csr_array((np.ones(len(columns), np.float32), columns, starts), (len(rows), len(column)))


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
    database: Database, progress: Progress, keep: Keeper = in_memory, since: int | None = None
) -> Snapshot:
    progress("reading", 0)
    snapshot = take_snapshot(database, lambda done: progress("reading", _READ * done), keep, since)
    if not len(snapshot.ratings):
        raise FitError(NO_RATINGS)
    return snapshot


def _of_the_core(progress: Progress) -> Progress:
    return lambda stage, done: progress(stage, _READ + (_FITTED - _READ) * done)
