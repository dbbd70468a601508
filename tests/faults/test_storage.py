"""The database goes away, fills up or is damaged."""

import resource
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from rankfill._app.store.imports import staging
from tests.support.api import QUICK_FIT, problem
from tests.support.audit import assert_quiet, audited_ratings
from tests.support.forked import Replica, Worker
from tests.support.ratings import rate, two_camps
from tests.support.traffic import Traffic
from tests.support.training import damage_model, lose_the_workers, refit

_REFUSE_WRITES = """
CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE 'could not extend file' USING ERRCODE = 'disk_full'; END $$;
CREATE TRIGGER no_room AFTER INSERT ON rankfill_ratings EXECUTE FUNCTION no_room();
CREATE TRIGGER no_room AFTER INSERT ON rankfill_model_chunks EXECUTE FUNCTION no_room()
"""


@contextmanager
def files_limited_to(size, *processes):
    def limit(size):
        for process in processes:
            psutil.Process(process.process.pid).rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    limit(size)
    yield
    limit(resource.RLIM_INFINITY)


@contextmanager
def nearly_full_disk(database, *processes):
    """A real one takes a mount. So the kernel refuses SQLite, and a trigger refuses PostgreSQL."""
    if database.path:
        with files_limited_to(Path(f"{database.path}-wal").stat().st_size + 600_000, *processes):
            yield
        return
    with database.writing() as connection:
        connection.exec_driver_sql(_REFUSE_WRITES)
    yield
    with database.writing() as connection:
        connection.exec_driver_sql("DROP FUNCTION no_room CASCADE")


def model_that_answers(replica):
    return replica.client.call("GET", "/v1/users/u0/recommendations")["model"]


@pytest.mark.parametrize("backend", ["postgresql"])
def test_postgresql_restarts_and_crashes_under_load_and_all_resumes_by_itself(
    database, database_url, postgres, tmp_path
):
    with (
        Replica(tmp_path, database_url=database_url) as replica,
        Worker(tmp_path, database_url=database_url) as worker,
        Traffic([replica], faulty=True) as traffic,
    ):
        traffic.add(raters=3, readers=1, import_rows=500, fit=QUICK_FIT)
        for end in (postgres.stop, postgres.crash):
            traffic.wait_for(writes=5, refits=1)
            end()
            try:
                traffic.wait_for(unavailable=10)
                problem(replica.client.get("/readyz"), 503)
                assert replica.client.get("/healthz").is_success
            finally:
                postgres.start()
            lose_the_workers(database)
        traffic.wait_for(writes=5, refits=1)
        traffic.finish()
        assert traffic.counts["cut off"] == 0
        assert audited_ratings(database) == traffic.expected()
        assert_quiet(replica, worker)


def test_on_a_full_disk_writes_say_so_reads_go_on_and_room_mends_it(
    database, database_url, settings, tmp_path
):
    rate(database, two_camps(users=3000, items=100, each=2))
    refit(database, settings)
    before = audited_ratings(database)
    batch = [{"user": f"new{number:0200}", "item": "i0", "rating": 1} for number in range(2000)]
    file = "user,item,rating\n" + "".join(f"{row['user']},i0,1\n" for row in batch)
    large_fit = QUICK_FIT | {"rank": 64, "options": {"max_sweeps": 1}}
    with (
        Replica(tmp_path, database_url=database_url) as replica,
        Worker(tmp_path, database_url=database_url) as worker,
    ):
        client = replica.client
        with nearly_full_disk(database, replica, worker):
            assert "disk is full" in problem(client.post("/v1/ratings", json=batch), 507)
            assert "disk is full" in problem(client.post("/v1/ratings/import", content=file), 507)
            job = client.finished(client.call("POST", "/v1/admin/retrain", large_fit))
            assert (job["status"], "disk is full" in job["error"]) == ("failed", True)
            assert model_that_answers(replica) == 1
            assert client.exported() == before
        assert client.call("POST", "/v1/ratings", batch)["accepted"] == len(batch)
        assert client.retrain()["model"] == model_that_answers(replica)
        assert len(audited_ratings(database)) == len(before) + len(batch)
        assert_quiet(replica, worker)


@pytest.mark.parametrize("backend", ["postgresql"])
def test_an_import_that_fills_the_disk_after_its_commit_is_finished_once_there_is_room(
    database, database_url, tmp_path
):
    constants = {"ingest.chunking.cutting.RATINGS_PER_CHUNK": 10, "store.imports.staging.STALLED_SECONDS": 0}
    file = "user,item,rating\n" + "".join(f"u{number},a,1\n" for number in range(30))
    with Replica(tmp_path, constants, database_url=database_url) as replica:
        with nearly_full_disk(database):
            assert "will be finished" in problem(replica.client.post("/v1/ratings/import", content=file), 507)
            assert staging.count_unfinished(database)
        assert len(audited_ratings(database)) == 30


@pytest.mark.parametrize("backend", ["sqlite"])
def test_an_upload_with_no_room_to_land_says_where_and_leaves_nothing(database_url, tmp_path):
    with Replica(tmp_path, database_url=database_url) as replica, files_limited_to(2**20, replica):
        assert "TMPDIR" in problem(replica.client.post("/v1/ratings/import", content=b"u,a,1\n" * 10**6), 507)
    assert list(tmp_path.glob("rankfill-*")) == []


def test_a_model_with_a_bad_checksum_is_named_and_the_last_good_one_answers(
    database, database_url, settings, tmp_path
):
    rate(database, two_camps())
    for activate in (True, True, False):
        refit(database, settings, activate=activate)
    for version in (2, 3):
        damage_model(database, version)
    with Replica(tmp_path, database_url=database_url) as replica:
        assert model_that_answers(replica) == 1
        assert "checksum" in replica.client.call("GET", "/v1/model")["warnings"][0]
        assert "checksum" in problem(replica.client.post("/v1/admin/models/3/activate"), 409)
        assert "checksum" in problem(replica.client.get("/v1/admin/models/2/factors"), 409)
        refit(database, settings)
        assert model_that_answers(replica) == 4


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_damaged_page_is_named_and_is_no_500(database, database_url, tmp_path):
    rate(database, two_camps())
    with database.reading() as connection:
        place = "SELECT (rootpage - 1) * page_size FROM sqlite_schema, pragma_page_size WHERE name = ?"
        offset = connection.exec_driver_sql(place, ("rankfill_ratings",)).scalar()
    database.close()
    with database.path.open("r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 100)
    with Replica(tmp_path, database_url=database_url) as replica:
        for path in ("/v1/users/u0/ratings", "/v1/users/u0/recommendations", "/v1/ratings/export"):
            assert "Restore a backup" in problem(replica.client.get(path), 503)
