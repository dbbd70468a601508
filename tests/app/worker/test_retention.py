import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rankfill._app.store.db.state import current_state
from rankfill._app.store.events import retention
from rankfill._app.timestamps import arrival_stamp
from rankfill._app.worker.loop import work
from tests.support.api import wait_until
from tests.support.audit import audited_ratings
from tests.support.events import record, stored_events
from tests.support.ratings import rate


def days_ago(days):
    return arrival_stamp() - days * 86_400 * 10**6


def test_a_sweep_takes_just_the_old_events_in_bounded_steps(database, monkeypatch):
    monkeypatch.setattr(retention, "USERS_PER_STEP", 2)
    monkeypatch.setattr(retention, "EVENTS_PER_STEP", 3)
    rate(database, [("u", "a", 1, days_ago(99))])
    record(database, [(user, "a", "old", 1, days_ago(31 + n)) for user in "uvwxy" for n in range(4)])
    record(database, [("w", "a", "undated and old")], imported_at=days_ago(31))
    record(database, [("x", "a", "undated"), ("y", "a", "recent", 1, days_ago(29))], imported_at=days_ago(29))
    assert not any(retention.expire_events(database, 1e300))
    steps = list(retention.expire_events(database, 30))
    assert (sum(steps), max(steps)) == (21, 3)
    assert [kind for _, _, kind, _ in stored_events(database)] == ["undated", "recent"]
    assert (audited_ratings(database), current_state(database).users) == ({("u", "a"): 1}, 3)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_the_worker_sweeps_again_and_again(database, settings, monkeypatch):
    monkeypatch.setattr("rankfill._app.worker.retention._LONGEST_REST_SECONDS", 0)
    monkeypatch.setattr("rankfill._app.worker.retention.SHORTEST_REST_SECONDS", 0)
    stop = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        worker = thread.submit(work, database, settings.model_copy(update={"event_days": 1}), stop)
        try:
            for item in "ab":
                record(database, [("u", item, "old", 1, days_ago(2)), ("u", item)])
                wait_until(
                    lambda: worker.done() or all(event[2] == "view" for event in stored_events(database))
                )
        finally:
            stop.set()
    worker.result()
    assert len(stored_events(database)) == 2
