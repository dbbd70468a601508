"""Keeps a running job's lease alive, publishes its progress, and tells it when to stop."""

import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from rankfill._core.kernels.compiler import watching_the_compiler
from rankfill._core.progress import Progress, interruptible

from ..errors import RankfillError
from ..store.db.database import Database
from ..store.jobs.leases import LeaseLostError, renew
from ..store.jobs.queue import StoredJob

# Each beat is a write. It is also how soon progress shows, and a cancellation is noticed.
BEAT_SECONDS = 0.5
COMPILING = "compiling"
"""The stage that is shown while a job waits for a kernel."""

log = logging.getLogger("rankfill.worker")


class StoppingError(Exception):
    """The worker was told to stop."""


class Heartbeat:
    """Beats in a thread of its own, since one step of a large fit can outlast the lease."""

    def __init__(
        self, database: Database, job: StoredJob, stop: threading.Event, watcher: Progress | None
    ) -> None:
        self._database, self._job, self._stop, self._watcher = database, job, stop, watcher
        self._latest = (job.stage or "", 0.0)
        self._lost = self._is_compiling = False
        self._watching = ExitStack()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._beat, name="heartbeat", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._watching.enter_context(watching_the_compiler(self._on_compiler))
        self._watching.enter_context(interruptible(self._check))
        return self

    def __exit__(self, *_: object) -> None:
        self._watching.close()
        self._ended.set()
        self._thread.join()

    def report(self, stage: str, done: float) -> None:
        """The job's `Progress`. Raising from here is what interrupts a fit."""
        self._check()
        self._latest = (stage, min(max(self._latest[1], float(done)), 1.0))
        if self._watcher:
            self._watcher(*self._latest)

    def wait_for_the_compiler(self, wait: Callable[[], None]) -> None:
        """For a kernel that was begun before the job."""
        self._is_compiling = True
        wait()
        self._is_compiling = False

    def _check(self) -> None:
        if self._lost:
            raise LeaseLostError
        if self._stop.is_set():
            raise StoppingError

    def _on_compiler(self, is_compiling: bool) -> None:
        self._is_compiling = is_compiling
        if self._watcher and is_compiling:
            self._watcher(*self._progress_to_show())

    def _progress_to_show(self) -> tuple[str, float]:
        return (COMPILING, self._latest[1]) if self._is_compiling else self._latest

    def _beat(self) -> None:
        while not self._lost and not self._ended.wait(BEAT_SECONDS):
            try:
                self._lost = not renew(self._database, self._job, *self._progress_to_show())
            except RankfillError as error:
                # The fit goes on. If the lease has passed to another worker by the end, it stores nothing.
                log.warning("Job %d: no heartbeat. %s", self._job.id, error)
                self._ended.wait(error.retry_after or 2)
