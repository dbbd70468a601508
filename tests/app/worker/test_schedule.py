import threading
from dataclasses import replace

import pytest

from rankfill._app.errors import ConflictError
from rankfill._app.serving.versions import activate_version
from rankfill._app.store.db.state import current_state
from rankfill._app.store.freshness import read_freshness
from rankfill._app.store.jobs import leases, queue
from rankfill._app.store.models.versions import StoredModel
from rankfill._app.worker import training
from rankfill._app.worker.execution import execute
from rankfill._app.worker.requests import CompareRequest, RetrainRequest, submit
from rankfill._app.worker.schedule import RefitSchedule, is_stale
from tests.support.events import record
from tests.support.ratings import rate, two_camps
from tests.support.training import refit

FIVE_PERCENT = len(two_camps()) // 20


@pytest.fixture
def schedule(database, settings, monkeypatch):
    monkeypatch.setattr("rankfill._app.worker.schedule.QUIET_SECONDS", 0)
    rate(database, two_camps())
    return RefitSchedule(database, settings)


def add_ratings(database, count, item="new"):
    rate(database, [(f"u{n}", item, 3) for n in range(count)])


def run_next(database, settings):
    job = leases.claim(database)
    execute(database, settings, job, threading.Event())
    return queue.get_job(database, job.id)


def age_the_models(database, seconds):
    with database.writing() as connection:
        connection.exec_driver_sql(f"UPDATE rankfill_models SET trained_at = trained_at - {seconds}")


def test_the_first_fit_waits_for_ratings_and_a_lull_but_not_for_ever(database, settings, monkeypatch):
    monkeypatch.setattr("rankfill._app.worker.schedule.QUIET_SECONDS", 1000)
    schedule = RefitSchedule(database, settings)
    assert schedule.tick() is None
    add_ratings(database, 3)
    assert schedule.tick() is None
    monkeypatch.setattr("rankfill._app.worker.schedule.PATIENCE_SECONDS", 0)
    assert schedule.tick().automatic
    assert RefitSchedule(database, settings).tick() is None


def test_a_refit_starts_once_enough_has_changed_and_repeats_the_request(schedule, database, settings):
    refit(database, settings, seed=9)
    add_ratings(database, FIVE_PERCENT - 1)
    assert schedule.tick() is None
    add_ratings(database, FIVE_PERCENT)
    assert schedule.tick()
    assert run_next(database, settings).model == current_state(database).active_model == 2
    assert schedule.tick() is None


def test_an_old_model_is_refitted_only_if_anything_has_changed(schedule, database, settings):
    refit(database, settings)
    age_the_models(database, settings.retrain_max_age + 1)
    assert schedule.tick() is None
    add_ratings(database, 1)
    assert schedule.tick()


def test_a_rollback_stops_and_pauses_automatic_refits_until_a_manual_one(schedule, database, settings):
    refit(database, settings)
    refit(database, settings)
    add_ratings(database, FIVE_PERCENT)
    under_way = schedule.tick()
    activate_version(database, 1)
    assert queue.get_job(database, under_way.id).status == "cancelled"
    add_ratings(database, FIVE_PERCENT + 9, "newer")
    assert schedule.tick() is None

    refit(database, settings)
    add_ratings(database, 120, "newest")
    assert schedule.tick()


def test_a_clearly_worse_automatic_refit_is_neither_served_nor_repeated(
    schedule, database, settings, monkeypatch
):
    refit(database, settings)
    refitted = training.refit

    def poor_fit(*arguments):
        model, report = (result := refitted(*arguments)).model, result.report
        scores = report.validation.model_copy(update={"ratings": 500, "rmse": 2.0, "baseline_rmse": 1.5})
        return type(result)(model, report.model_copy(update={"validation": scores}))

    monkeypatch.setattr(training, "refit", poor_fit)
    add_ratings(database, FIVE_PERCENT)
    schedule.tick()
    job = run_next(database, settings)
    assert (job.status, current_state(database).active_model) == ("failed", 1)
    assert "clearly worse" in job.error
    assert schedule.tick() is None
    add_ratings(database, FIVE_PERCENT, "newer")
    assert schedule.tick()


def add_events(database, count):
    record(database, [("u0", "i0")] * count)


def test_events_alone_start_the_first_fit_and_can_be_refitted_but_not_compared(
    database, settings, monkeypatch
):
    monkeypatch.setattr("rankfill._app.worker.schedule.QUIET_SECONDS", 0)
    add_events(database, 1)
    assert RefitSchedule(database, settings).tick().automatic
    assert submit(database, RetrainRequest()).status == "queued"
    with pytest.raises(ConflictError, match="no ratings"):
        submit(database, CompareRequest())


def test_events_and_ratings_count_together_towards_a_refit(schedule, database, settings):
    refit(database, settings)
    add_ratings(database, 10)
    add_events(database, FIVE_PERCENT - 11)
    assert schedule.tick() is None
    add_events(database, 1)
    assert schedule.tick()


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_model_of_events_is_refitted_after_its_share_of_them_or_the_first_rating(database, settings):
    def is_due():
        with database.reading() as connection:
            seen = read_freshness(connection)
        report = {"data": {"ratings": 0, "events": 200}}
        model = StoredModel({}, report, 0, 0, "", 1, "", 1, seen.now, None, event_changes=200)
        return is_stale(replace(seen, model=model), settings)

    add_events(database, 209)
    assert not is_due()
    add_events(database, 1)
    assert is_due()
    settings = settings.model_copy(update={"retrain_fraction": 0.5})
    assert not is_due()
    add_ratings(database, 1)
    assert is_due()
