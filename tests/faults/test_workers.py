"""A fit exhausts or kills its worker."""

import os
import signal
import sys
import threading
import time

import pytest

from rankfill._app.settings import Settings
from rankfill._app.store.db.state import current_state
from rankfill._app.store.jobs import leases, queue
from rankfill._app.worker import supervisor
from rankfill._app.worker.requests import RetrainRequest, submit
from rankfill._core.kernels.threads import use_threads
from rankfill._core.training.full_fit import fit
from tests.support.api import QUICK_FIT, wait_until
from tests.support.forked import Replica, Worker
from tests.support.ratings import rate, two_camps
from tests.support.training import lose_the_workers, refit


def fit_that_is_killed(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def endless_fit(ratings, request, progress, *_, **__):
    while True:
        progress("fitting", 0.5)
        time.sleep(0.01)


@pytest.fixture
def job(database, settings):
    """A refit that is waiting, in a store whose first model is active."""
    rate(database, two_camps())
    refit(database, settings)
    queued = submit(database, RetrainRequest(**QUICK_FIT))
    return lambda: queue.get_job(database, queued.id)


def fit_on_one_thread(*arguments):
    """OpenBLAS ends the process if a further thread finds no room for its buffer."""
    with use_threads(1):
        return fit(*arguments)


def test_a_fit_that_runs_out_of_memory_says_so_and_its_worker_lives_on(database, database_url, tmp_path):
    rate(database, two_camps())
    with (
        Replica(tmp_path, database_url=database_url) as replica,
        Worker(tmp_path, {"worker.training.fit": fit_on_one_thread}, database_url=database_url) as worker,
    ):
        client = replica.client
        client.retrain()
        rate(database, [(f"crowd{number}", f"i{number % 300}", number % 5) for number in range(50_000)])
        worker.cap_memory(40 * 2**20)
        job = client.finished(client.call("POST", "/v1/admin/retrain", QUICK_FIT | {"rank": 256}))
        assert (job["status"], job["attempts"]) == ("failed", 1)
        assert "ran out of memory" in job["error"]
        assert client.call("GET", "/v1/users/u0/recommendations")["model"] == 1
        worker.cap_memory(2**32)
        assert client.retrain()["model"] == 2


def test_a_job_that_kills_its_worker_is_given_up_and_the_next_one_runs(job, database, database_url, tmp_path):
    for attempt in range(1, leases.MAX_ATTEMPTS + 1):
        with Worker(
            tmp_path, {"worker.training.fit": fit_that_is_killed}, database_url=database_url
        ) as worker:
            assert worker.process.wait(120) == -signal.SIGKILL
        assert (job().status, job().attempts) == ("running", attempt)
        lose_the_workers(database)
    assert current_state(database).active_model == 1
    submit(database, RetrainRequest(**QUICK_FIT, seed=1))
    with Worker(tmp_path, database_url=database_url):
        wait_until(lambda: current_state(database).active_model == 2)
    assert (job().status, "worker was lost" in job().error) == ("failed", True)


def test_sigterm_has_a_worker_hand_back_its_job_and_exit(job, database_url, tmp_path):
    with Worker(tmp_path, {"worker.training.fit": endless_fit}, database_url=database_url) as worker:
        wait_until(lambda: job().stage == "fitting")
        worker.process.terminate()
        assert worker.process.wait(120) == 0
    assert (job().status, job().attempts) == ("queued", 0)


@pytest.mark.long
def test_a_lost_workers_job_is_taken_up_within_a_minute_on_the_real_clock(job, database_url, tmp_path):
    with Worker(tmp_path, {"worker.training.fit": endless_fit}, database_url=database_url):
        wait_until(lambda: job().stage == "fitting")
    lost = time.monotonic()
    with Worker(tmp_path, database_url=database_url):
        wait_until(lambda: job().attempts == 2, 60, pause=0.2)
        print(f"\ntaken up after {time.monotonic() - lost:.1f} s")
        wait_until(lambda: job().status == "succeeded")


def test_a_worker_that_cannot_be_started_is_tried_again(monkeypatch, tmp_path):
    started, failed = tmp_path / "started", threading.Event()
    monkeypatch.setattr(supervisor, "_COMMAND", [tmp_path / "missing"])
    monkeypatch.setattr(supervisor.log, "warning", lambda *_: failed.set())
    with supervisor.supervised_worker(Settings()):
        assert failed.wait(120)
        monkeypatch.setattr(supervisor, "_COMMAND", [sys.executable, "-c", f"open({str(started)!r}, 'w')"])
        wait_until(started.exists)
