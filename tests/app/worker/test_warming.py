"""What a first start compiles, and who waits for it."""

import subprocess
import sys
import threading

import numba
import pytest

from rankfill._app.store.db.state import changing
from rankfill._app.store.items.catalogue import write_items
from rankfill._app.store.jobs import queue
from rankfill._app.warming import Warming
from rankfill._app.worker import heartbeat, loop
from rankfill._app.worker.requests import RetrainRequest, submit
from tests.core.logs import START, shop
from tests.support.api import QUICK_FIT, wait_until
from tests.support.events import record, rows_of_log
from tests.support.ratings import rate, two_camps
from tests.support.server import Server, environment
from tests.support.training import refit

only_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


def compile_something(inside=lambda: None):
    """`inside` is called while the compiler is at work."""

    def stub(): ...

    @numba.extending.overload(stub)
    def _():
        inside()
        return lambda: 1

    return numba.njit(lambda: stub())()


def test_a_warm_up_stops_before_its_next_kernel_and_can_start_again():
    compiled, first_is_done = [], threading.Event()

    def warm_up(_):
        compiled.append(compile_something())
        first_is_done.set()
        while len(compiled) < enough:
            compiled.append(compile_something())

    with Warming(warm_up) as warming:
        enough = 10**9
        warming.start()
        assert first_is_done.wait(60)
        warming.stop()
        assert not warming.is_done
        enough = len(compiled) + 2
        warming.start()
        warming.wait()
        assert (warming.is_done, compiled) == (True, [1] * enough)


def test_a_warm_up_that_fails_is_logged_and_not_tried_again(caplog):
    with Warming(lambda _: 1 / 0) as warming:
        warming.start()
        warming.wait()
    assert warming.is_done
    assert "ZeroDivisionError" in caplog.text


@only_sqlite
def test_a_job_that_compiles_a_kernel_shows_that_as_its_stage(database, settings, monkeypatch):
    monkeypatch.setattr(heartbeat, "BEAT_SECONDS", 0.01)
    rate(database, two_camps())
    stages = []

    def watch(stage, _):
        stages.append(stage)
        if stage == "saving":
            compile_something(lambda: wait_until(lambda: queue.get_job(database, 1).stage == "compiling"))
            wait_until(lambda: queue.get_job(database, 1).stage == "saving")

    assert refit(database, settings, watch).status == "succeeded"
    assert stages[-2:] == ["saving", "compiling"]


@only_sqlite
def test_an_idle_worker_warms_up_and_a_job_waits_only_for_the_kernel_at_hand(database, settings, monkeypatch):
    began, stop = threading.Event(), threading.Event()

    def job_is_waiting():
        began.set()
        wait_until(lambda: stop.is_set() or (queued and queue.get_job(database, 1).stage == "compiling"))

    def endless(_):
        while True:
            compile_something(job_is_waiting)

    monkeypatch.setattr(heartbeat, "BEAT_SECONDS", 0.01)
    monkeypatch.setattr(loop, "warm_up_fitting", endless)
    rate(database, two_camps())
    queued, worker = [], threading.Thread(target=loop.work, args=(database, settings, stop))
    worker.start()
    try:
        assert began.wait(60)
        queued.append(submit(database, RetrainRequest(**QUICK_FIT)))
        wait_until(lambda: queue.get_job(database, 1).status == "succeeded")
    finally:
        stop.set()
        worker.join()


@only_sqlite
def test_after_the_warm_up_a_default_fit_needs_no_further_kernel(tmp_path, database, settings):
    """The cache logs each kernel that is loaded or saved."""
    script = (
        "from rankfill._app.cli.main import app\n"
        "app(['compile'], standalone_mode=False)\n"
        "app(['train'], standalone_mode=False)\n"
    )
    rate(database, [(*row, START) for row in two_camps()])
    record(database, rows_of_log(shop(500, 1400)))
    record(database, [(f"u{user}", f"i{user % 50}", "purchase", 1 + user % 3, START) for user in range(300)])
    with changing(database) as change:
        write_items(change, {f"i{item}": {"tags": (f"genre {item % 4}",)} for item in range(1500)})
    env = environment(database_url=settings.database_url) | {
        "NUMBA_DEBUG_CACHE": "1",
        "PYTHONUNBUFFERED": "1",
    }
    done = subprocess.run(
        [sys.executable, "-c", script], env=env, cwd=tmp_path, capture_output=True, text=True, check=True
    )
    warming, fitting = done.stdout.split("The kernels are ready")
    assert "[cache]" in warming
    assert [line for line in fitting.splitlines() if "[cache]" in line] == []


def test_a_new_store_takes_writes_while_nothing_is_compiled_yet_and_still_stops_cleanly(tmp_path):
    env = environment(database_url=f"sqlite:///{tmp_path / 'new.db'}") | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with Server(tmp_path, "--no-worker", env=env) as server:
        assert server.client.rate([("u", "a", 5)])["accepted"] == 1
        wait_until(lambda: "Compiling the numeric kernels" in server.log)
        server.process.terminate()
        assert server.process.wait(60) == 0
    assert not list(tmp_path.rglob("*relevance*.nbc"))
