import threading

import pytest

from rankfill._app.errors import UnavailableError
from rankfill._app.serving.answers import Answers
from rankfill._app.serving.diagnostics import active_diagnostics, list_diagnostics
from rankfill._app.serving.options import ListOptions
from rankfill._app.serving.requests import ListRequest
from rankfill._app.serving.versions import activate_version
from rankfill._app.store.db.state import current_state
from rankfill._app.store.jobs import leases, queue
from rankfill._app.store.live import ids_by_key
from rankfill._app.store.ratings import records
from rankfill._app.worker import heartbeat, training
from rankfill._app.worker.execution import execute
from rankfill._app.worker.foreground import run_now
from rankfill._app.worker.requests import RetrainRequest, submit
from rankfill._core.errors import FitError
from rankfill._core.progress import checkpoint
from tests.support.api import QUICK_FIT, wait_until
from tests.support.ratings import rate, two_camps
from tests.support.training import lose_the_workers, refit


@pytest.fixture(autouse=True)
def _rated(database):
    rate(database, two_camps())


def archives(database):
    with database.reading() as connection:
        return connection.exec_driver_sql(
            "SELECT count(DISTINCT archive) FROM rankfill_model_chunks"
        ).scalar()


def when_saving(action):
    return lambda stage, done: stage == "saving" and action()


def test_progress_rises_through_the_stages_and_is_published(database, settings, monkeypatch):
    monkeypatch.setattr(heartbeat, "BEAT_SECONDS", 0.01)
    seen = []

    def watch(stage, done):
        seen.append((stage, done))
        if stage == "saving":
            wait_until(lambda: queue.get_job(database, 1).stage == "saving")

    assert refit(database, settings, watch).status == "succeeded"
    stages, shares = zip(*seen, strict=True)
    assert (stages[0], stages[-1], list(shares)) == ("reading", "saving", sorted(shares))
    assert len(set(stages)) > 2


def test_an_empty_request_repeats_the_active_models_and_any_other_inherits_nothing(database, settings):
    def request_after(**asked):
        run_now(database, settings.model_copy(update={"algorithm": "als"}), RetrainRequest(**asked))
        request = active_diagnostics(database).request
        return request.algorithm, request.rank, request.seed

    default_seed = RetrainRequest().seed
    assert request_after() == ("als", "auto", default_seed)
    assert request_after(**QUICK_FIT, seed=9) == request_after() == ("als", 2, 9)
    assert request_after(algorithm="als", rank=3) == ("als", 3, default_seed)
    activate_version(database, 2)
    assert request_after() == ("als", 2, 9)


def test_only_the_newest_versions_and_the_active_one_are_kept(database, settings):
    settings = settings.model_copy(update={"keep_models": 2})
    refit(database, settings)
    for _ in range(3):
        refit(database, settings, activate=False)
    assert [model.version for model in list_diagnostics(database, 10)] == [4, 3, 1]
    assert archives(database) == 3


def test_a_job_cancelled_at_the_last_moment_stores_nothing(database, settings):
    job = refit(database, settings, when_saving(lambda: queue.cancel_job(database, 1)))
    assert (job.status, current_state(database).active_model, archives(database)) == ("cancelled", None, 0)


def test_cancelling_interrupts_the_fit(database, settings, monkeypatch):
    def endless_fit(dataset, request, progress, _incumbent):
        queue.cancel_job(database, 1)
        wait_until(lambda: progress("fitting", 0.5))

    monkeypatch.setattr(heartbeat, "BEAT_SECONDS", 0.01)
    monkeypatch.setattr(training, "fit", endless_fit)
    assert refit(database, settings).status == "cancelled"


def test_ctrl_c_cancels_a_foreground_job(database, settings):
    def interrupt(stage, done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        refit(database, settings, interrupt)
    assert queue.get_job(database, 1).status == "cancelled"


def test_a_worker_that_is_told_to_stop_hands_its_job_back(database, settings):
    submit(database, RetrainRequest(**QUICK_FIT))
    stop = threading.Event()
    execute(database, settings, leases.claim(database), stop, lambda stage, done: stop.set())
    job = queue.get_job(database, 1)
    assert (job.status, job.attempts, job.progress) == ("queued", 0, 0)


@pytest.mark.parametrize(
    ("error", "told"),
    [
        (FitError("Lower the damping."), "Lower the damping."),
        (MemoryError(), "memory"),
        (KeyError(), "KeyError"),
    ],
)
@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_failed_fit_says_why_and_the_last_model_stays(database, settings, monkeypatch, error, told):
    def fail(*arguments):
        raise error

    refit(database, settings)
    monkeypatch.setattr(training, "fit", fail)
    job = refit(database, settings)
    assert (job.status, job.model, current_state(database).active_model) == ("failed", None, 1)
    assert told in job.error


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_statement_timeout_fails_the_job_at_once_and_is_named(database, settings, monkeypatch):
    def slow_query(*arguments):
        with database.reading() as connection:
            connection.exec_driver_sql("SET LOCAL statement_timeout = 10")
            connection.exec_driver_sql("SELECT pg_sleep(60)")

    monkeypatch.setattr(training, "fit", slow_query)
    job = refit(database, settings)
    assert (job.status, job.attempts) == ("failed", 1)
    assert "raise statement_timeout" in job.error


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_job_that_meets_an_outage_at_every_attempt_says_so(database, settings, monkeypatch):
    def cut_off(*arguments):
        raise UnavailableError("The database is not available.", "a host's name")

    monkeypatch.setattr(training, "fit", cut_off)
    submit(database, RetrainRequest(**QUICK_FIT))
    for _ in range(leases.MAX_ATTEMPTS - 1):
        with pytest.raises(UnavailableError):
            execute(database, settings, leases.claim(database), threading.Event())
        lose_the_workers(database)
    execute(database, settings, leases.claim(database), threading.Event())
    job = queue.get_job(database, 1)
    assert (job.status, job.error) == ("failed", "The database is not available.")


def test_writes_during_a_refit_outlive_it(database, settings):
    def write():
        records.erase_user(database, "u0")
        records.delete_item(database, "i0")
        rate(database, [("u1", "i1", 1.5)])

    refit(database, settings, when_saving(write))
    answers = Answers(database)
    assert [answers.recommend(ListRequest(user)).basis for user in ("u0", "u1")] == ["popular", "fold_in"]
    assert "i0" not in [
        entry.item for entry in answers.recommend(ListRequest(options=ListOptions(k=100))).items
    ]
    assert "u0" not in ids_by_key(database)[0].values()
    assert active_diagnostics(database).ratings_since_fit > 16


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_cancelled_fit_stops_at_a_checkpoint_without_reporting_progress(database, settings, monkeypatch):
    def long_sweep(*_):
        queue.cancel_job(database, 1)
        wait_until(checkpoint, seconds=30)

    rate(database, two_camps(users=4))
    monkeypatch.setattr(training, "fit", long_sweep)
    monkeypatch.setattr(training.log, "exception", pytest.fail)
    assert refit(database, settings).status == "cancelled"
