"""Many processes and callers on one store at once."""

import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

from rankfill._app.store.db.database import Database
from rankfill._app.store.imports import staging
from rankfill._app.store.imports.chunks import ItemChunk
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from tests.support.api import QUICK_FIT
from tests.support.audit import assert_quiet, audited_ratings
from tests.support.forked import Replica, Worker
from tests.support.ratings import rate, two_camps
from tests.support.traffic import Traffic
from tests.support.training import refit


def test_two_replicas_and_two_workers_start_at_once_on_an_empty_database(bare_database_url, tmp_path):
    with ExitStack() as stack:
        started = []
        for kind in (Replica, Worker, Replica, Worker):
            started.append(kind(tmp_path, database_url=bare_database_url))
            stack.callback(started[-1].kill)
        replicas, workers = [stack.enter_context(replica) for replica in started[::2]], started[1::2]
        first, second = (replica.client for replica in replicas)

        first.rate(two_camps())
        queued = [first.call("POST", "/v1/admin/retrain", QUICK_FIT | {"seed": seed}) for seed in range(6)]
        with Traffic(replicas) as traffic:
            traffic.add(raters=2)
            traffic.wait_for(writes=20)
            ended = [second.finished(job) for job in queued]

        assert [(job["status"], job["attempts"], job["model"]) for job in ended] == [
            ("succeeded", 1, version) for version in range(1, 7)
        ]
        logs = "".join(worker.log for worker in workers)
        assert [logs.count(f"Job {job['id']} (retrain) started") for job in ended] == [1] * 6
        assert [process.process.poll() for process in started] == [None] * 4
        assert_quiet(*started)
        with Database(bare_database_url) as database:
            assert audited_ratings(database).items() >= traffic.expected().items()


def test_eight_writers_a_large_import_and_refits_meet_no_lock_error_and_no_deadlock(
    database, database_url, tmp_path
):
    rows = 300_000
    file = "user,item,rating\n" + "".join(f"bulk{n // 30},i{n % 40},{n % 5}\n" for n in range(rows))
    with (
        Replica(tmp_path, database_url=database_url) as first,
        Replica(tmp_path, database_url=database_url) as second,
        Worker(tmp_path, database_url=database_url) as worker,
        ThreadPoolExecutor(1) as thread,
        Traffic([first, second], pause=0.1) as traffic,
    ):
        traffic.add(raters=8, readers=1)
        traffic.wait_for(writes=8)
        importing = thread.submit(first.client.post, "/v1/ratings/import", content=file)
        while not importing.done():
            second.client.retrain(QUICK_FIT | {"options": {"max_sweeps": 2}})
        assert importing.result().json()["accepted"] == rows
        traffic.finish()
        stored = audited_ratings(database)
        assert stored.items() >= traffic.expected().items()
        assert len(stored) == rows + len(traffic.expected())
        assert_quiet(first, second, worker)


def test_a_user_erased_during_a_refit_stays_erased_everywhere(database, database_url, settings, tmp_path):
    rate(database, two_camps())
    refit(database, settings)
    with Replica(tmp_path, database_url=database_url) as replica:
        client = replica.client
        assert client.top("u0") != client.top("stranger")
        refit(
            database, settings, lambda stage, _: stage == "saving" and client.call("DELETE", "/v1/users/u0")
        )
        for version in (2, 1):
            client.call("POST", f"/v1/admin/models/{version}/activate")
            for answer in ("recommendations", "predictions"):
                theirs, strangers = (client.get(f"/v1/users/{user}/{answer}") for user in ("u0", "stranger"))
                assert theirs.text.replace("u0", "stranger") == strangers.text
            with np.load(io.BytesIO(client.get(f"/v1/admin/models/{version}/factors").content)) as factors:
                assert "u0" not in factors["user_ids"]
                assert len(factors["U"]) == len(factors["user_bias"]) == len(factors["user_ids"]) == 119
        assert client.ratings_of("u0") == {}
        assert "u0" not in {user for user, _ in client.exported()}
        assert client.call("GET", "/v1/users", prefix="u0")["users"] == []


@pytest.mark.parametrize("applied", [0, 1])
def test_an_import_that_is_finished_later_brings_back_nothing_that_was_removed_meanwhile(
    client, database, applied, monkeypatch
):
    monkeypatch.setattr(staging, "resume", lambda *_: None)
    chunks = [RatingBatch.of(Rating(user, item, 1) for user in "uvw") for item in "abc"]
    import_id, _ = staging.stage(database, [*chunks, ItemChunk({"b": {"title": "B"}, "c": {"title": "C"}})])
    steps = staging.steps(database, import_id)
    for _ in range(applied):
        next(steps)
    for path in ("/v1/users/u", "/v1/users/v/ratings/c", "/v1/items/b"):
        client.call("DELETE", path)
    client.rate([("u", "c", 5)])
    list(steps)

    assert audited_ratings(database) == {("u", "c"): 5, ("v", "a"): 1, ("w", "a"): 1, ("w", "c"): 1}
    assert {row["item"]: row["title"] for row in client.call("GET", "/v1/items")["items"]} == {
        "a": None,
        "c": "C",
    }
