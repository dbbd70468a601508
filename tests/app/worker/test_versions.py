"""Rollbacks and trials."""

import pytest

from rankfill._app.serving.versions import activate_version
from rankfill._app.store.db.state import changing, current_state
from rankfill._app.store.models import versions
from rankfill._app.worker.foreground import run_now
from rankfill._app.worker.requests import RetrainRequest
from tests.support.api import QUICK_FIT
from tests.support.ratings import rate, two_camps
from tests.support.training import refit


def add_version(database, *, serve, keep=5):
    with changing(database) as change:
        version = versions.add_model(change, versions.NewModel({}, {}, 0, 0, "", 1, ""))
        if serve:
            versions.activate(change, version)
        versions.prune(change, keep)


def kept(database):
    with database.reading() as connection:
        return sorted(model.version for model in versions.read_models(connection, 100))


def is_pinned_by(database, version):
    versions.activate_by_hand(database, version)
    return current_state(database).pinned


@pytest.mark.parametrize(("asked", "outcome"), [({}, "cancelled"), (QUICK_FIT, "succeeded")])
def test_a_refit_that_is_under_way_does_not_undo_a_rollback(database, settings, asked, outcome):
    rate(database, two_camps(users=12))
    refit(database, settings)
    refit(database, settings, rank=3)

    def roll_back(stage, done):
        if stage == "fitting" and current_state(database).active_model == 2:
            activate_version(database, 1)

    job = run_now(database, settings, RetrainRequest(**asked), roll_back)
    state = current_state(database)
    assert (job.status, state.active_model, state.pinned) == (outcome, 1, True)
    assert job.request.get("activate", False) is False


def test_only_going_back_to_a_version_that_has_served_pins_it(database):
    for serve in (True, False, False, True):
        add_version(database, serve=serve)
    assert [is_pinned_by(database, version) for version in (2, 2, 1, 1, 3, 2, 4)] == [
        *(False, False, True, True, False, True, False)
    ]


def test_trials_push_out_no_version_that_has_served_and_go_in_their_turn(database):
    for serve in (True, *[False] * 4, True):
        add_version(database, serve=serve, keep=3)
    assert kept(database) == [1, 3, 4, 5, 6]
    for _ in range(2):
        add_version(database, serve=True, keep=3)
    assert kept(database) == [6, 7, 8]
