import re
from pathlib import Path

import pytest

from rankfill._app.store.db.state import changing
from rankfill._app.store.jobs.leases import claim, finish
from tests.support.api import local_client, problem, wait_until
from tests.support.metrics import scrape
from tests.support.ratings import two_camps

MANUAL = Path(__file__).parents[2] / "docs" / "monitoring.md"

sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])


@sqlite_only
def test_requests_are_counted_by_template_so_that_no_caller_can_add_a_series(client):
    for user in ("ada", "bob%2Fcy"):
        client.get(f"/v1/users/{user}/ratings")
        client.get(f"/v1/users/{user}/ratings?limit=0")
        client.get(f"/nowhere/{user}")
        client.request(user[:3].upper(), "/v1/stats")
    seen = scrape(client)
    assert {name: value for name, value in seen.items() if value and name.startswith("http_requests")} == {
        "http_requests_total GET /v1/users/{user}/ratings 200": 2,
        "http_requests_total GET /v1/users/{user}/ratings 422": 2,
        "http_requests_total GET none 404": 2,
        "http_requests_total other /v1/stats 405": 2,
    }
    assert seen["http_request_duration_seconds_count GET /v1/users/{user}/ratings"] == 4
    assert seen["http_request_duration_seconds_sum GET /v1/users/{user}/ratings"] > 0


@sqlite_only
def test_a_first_failure_raises_a_series_that_was_there_before(client, database):
    before = scrape(client)
    database.path.unlink()
    for method, path in (("GET", "/v1/users/ada/ratings"), ("POST", "/v1/admin/retrain")):
        problem(client.request(method, path), 503)
    failures = [name for name, value in scrape(client).items() if value and name.endswith(" 503")]
    assert [before[name] for name in failures] == [0, 0]


def test_the_store_the_queue_and_the_model_are_measured_and_the_manual_names_each_metric(client, database):
    assert not [name for name in scrape(client) if name.startswith("model")]
    client.rate(two_camps())
    client.retrain()
    client.rate([("u0", "new", 3), ("new", "new", 3)])
    client.call("POST", "/v1/events", [{"user": "new", "item": "new"}] * 3)
    client.call("POST", "/v1/admin/retrain")
    model, seen = client.call("GET", "/v1/model"), scrape(client)
    expected = {
        "database_up": 1,
        "ratings": 1922,
        "rating_changes_total": 1922,
        "events": 3,
        "event_changes_total": 3,
        "model_events_since_fit": 3,
        "users": 121,
        "items": 41,
        "jobs_queued": 1,
        "jobs_running": 0,
        "last_refit_failed": 0,
        "model_info als 1": 1,
        "model_ratings_since_fit": 2,
        "model_fit_seconds": model["seconds"],
        "model_rmse": model["validation"]["rmse"],
        "model_baseline_rmse": model["validation"]["baseline_rmse"],
    }
    assert {name: seen[name] for name in expected} == pytest.approx(expected)
    assert 0 <= seen["job_wait_seconds"] <= seen["model_age_seconds"] < 600
    names = {re.sub("_(bucket|count|sum)$", "", name.split()[0]) for name in seen}
    assert [name for name in names if f"`rankfill_{name}`" not in MANUAL.read_text()] == []

    job = claim(database)
    assert scrape(client)["jobs_running"] == 1
    with changing(database) as change:
        finish(change, job, "failed", error="It went wrong.")
    assert scrape(client)["last_refit_failed"] == 1


@sqlite_only
def test_with_keys_set_a_scrape_takes_one(settings):
    with local_client(settings, api_key="caller", admin_key="admin") as client:
        problem(client.get("/metrics"), 401)
        assert scrape(client, Authorization="Bearer caller")["http_requests_total GET /metrics 401"] == 1


@pytest.mark.parametrize("backend", ["postgresql"])
def test_readiness_and_the_metrics_follow_the_database_while_liveness_holds(client, postgres):
    def state():
        return (
            client.get("/healthz").status_code,
            client.get("/readyz").status_code,
            scrape(client)["database_up"],
        )

    assert state() == (200, 200, 1)
    postgres.stop()
    try:
        assert state() == (200, 503, 0)
    finally:
        postgres.start()
    wait_until(lambda: state() == (200, 200, 1))
