"""Automatic refits beside the model that is serving."""

import threading
from functools import cache

import numpy as np
import pytest

from rankfill._app.api.metrics.store import store_metrics
from rankfill._app.serving.diagnostics import active_diagnostics
from rankfill._app.serving.versions import activate_version
from rankfill._app.store.db.state import changing
from rankfill._app.store.jobs import leases, queue
from rankfill._app.worker.execution import execute
from tests.core.samples import stars
from tests.support.events import record
from tests.support.ratings import rate, rows_of
from tests.support.training import refit, refit_automatically

pytestmark = pytest.mark.parametrize("backend", ["sqlite"])


@cache
def rows():
    every = rows_of(stars(250, 120)[0])
    return [every[place] for place in np.random.default_rng(0).permutation(len(every))]


def fitted():
    return rows()[600:]


@pytest.fixture
def refit_after(database, settings):
    rate(database, fitted())
    refit(database, settings, rank=3, regularization=5.0)

    def refit_after(written):
        rate(database, written)
        with changing(database) as change:
            job = queue.enqueue(change, "retrain", {}, automatic=True)
        execute(database, settings, leases.claim(database), threading.Event())
        return queue.get_job(database, job.id)

    return refit_after


def is_held_back(database):
    return {each.name: each.samples[0].value for each in store_metrics(database)}["rankfill_refit_held_back"]


def test_a_worse_model_is_held_back_with_the_reason_and_the_way_on(database, refit_after):
    job = refit_after([(user, item, 255) for user, item, _ in rows()[:150]])
    assert (job.status, job.model, active_diagnostics(database).version) == ("failed", 2, 1)
    assert "On the same ratings of" in job.error
    assert "POST /v1/admin/models/2/activate" in job.error
    assert is_held_back(database)
    activate_version(database, 2)
    served = active_diagnostics(database)
    assert (served.pinned, is_held_back(database)) == (False, False)
    assert any("On the same ratings of" in warning for warning in served.warnings)


def test_scrambled_ratings_are_held_back_until_they_are_put_right(database, refit_after):
    values = np.random.default_rng(0).permutation([value for _, _, value in fitted()])
    job = refit_after([(user, item, value) for (user, item, _), value in zip(fitted(), values, strict=True)])
    assert job.status == "failed"
    assert "Many ratings were replaced" in job.error
    assert refit_after(fitted()).status == "succeeded"
    assert not is_held_back(database)


@pytest.mark.parametrize(
    ("written", "remark"),
    [
        (lambda: rows()[:600], None),
        (lambda: [(user, item, 6 - value) for user, item, value in fitted()], None),
        (lambda: [(user, item, 2 * value) for user, item, value in fitted()], "on a scale of 2 to 10"),
    ],
    ids=["growth", "a reversed scale", "ten stars throughout"],
)
def test_an_honest_change_is_served(database, refit_after, written, remark):
    assert refit_after(written()).status == "succeeded"
    of_the_gate = [each for each in active_diagnostics(database).warnings if "the model before it" in each]
    assert [remark in each for each in of_the_gate] == [True] * bool(remark)


def test_a_retrain_by_hand_is_served_but_says_that_it_is_worse(database, settings, refit_after):
    rate(database, [(user, item, 255) for user, item, _ in rows()[:150]])
    assert refit(database, settings).status == "succeeded"
    assert any("On the same ratings of" in warning for warning in active_diagnostics(database).warnings)


def test_refits_go_on_as_the_store_changes_its_kind_of_data(client, database, settings):
    def rate_all(prefix):
        client.rate([(f"{prefix}{n % 5}", f"i{n % 7}", 1 + n % 4) for n in range(30)])

    def erase(prefix):
        for user in range(5):
            client.call("DELETE", f"/v1/users/{prefix}{user}")

    steps = [
        lambda: [client.call("PUT", f"/v1/items/i{n}", {"tags": [f"t{n % 2}"]}) for n in range(7)],
        lambda: record(database, [(f"viewer{n % 5}", f"i{n % 7}") for n in range(20)]),
        lambda: rate_all("rater"),
        lambda: erase("rater"),
        lambda: erase("viewer"),
        lambda: rate_all("newcomer"),
    ]
    for version, step in enumerate(steps, start=1):
        step()
        assert refit_automatically(database, settings).version == version
