"""The store is restored, replaced, moved or failed over under processes that are running."""

import shlex
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from rankfill._app.errors import SetupError, UnavailableError
from rankfill._app.serving import replica as replica_module
from rankfill._app.serving.answers import Answers
from rankfill._app.serving.options import ListOptions
from rankfill._app.serving.requests import ListRequest
from rankfill._app.store.db import tables
from rankfill._app.store.db.backup import back_up
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.db.serials import NextSerial
from rankfill._app.store.db.state import current_state
from rankfill._app.worker import training
from tests.support.api import local_client, problem, wait_until
from tests.support.audit import assert_quiet
from tests.support.events import record
from tests.support.forked import Forked, Worker
from tests.support.postgres import execute, name_in
from tests.support.ratings import rate, stored_ratings, two_camps
from tests.support.server import COMMAND, environment
from tests.support.training import lose_the_workers, refit

MANUAL = (Path(__file__).parents[2] / "docs/deployment.md").read_text()
RATING = {"user": "u", "item": "b", "rating": 1}

sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])
postgresql_only = pytest.mark.parametrize("backend", ["postgresql"])


@pytest.fixture
def dumps(database, database_url, request, tmp_path):
    """`save()` and `restore()`: on PostgreSQL the manual's commands, and on SQLite its own `.restore`."""
    file = tmp_path / "rankfill.dump"

    def run(program, *more):
        [line] = [line for line in MANUAL.splitlines() if line.startswith(f"{program} ")]
        names = {"$RANKFILL_DATABASE_URL": database_url, file.name: file}
        arguments = [names.get(word, word) for word in shlex.split(line)[1:]]
        request.getfixturevalue("postgres").run(program, *arguments, *more)

    class Dumps:
        path = file

        def save(self):
            back_up(database, file) if database.path else run("pg_dump")

        def restore(self):
            if not database.path:
                return run("pg_restore")
            with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(database.path)) as target:
                return source.backup(target)

    return Dumps()


def listed(answers, user):
    return {entry.item for entry in answers.recommend(ListRequest(user, ListOptions(k=100))).items}


def lose_a_user_and_an_item(database, answers):
    rate(database, [("ada", "lost", 5), ("ada", "a", 5)])
    assert listed(answers, "ada") == {"b"}


def use_their_keys_again(url, more_writes):
    """Bob gets Ada's key at Ada's revision."""
    with Database(url) as other:
        rate(other, [("bob", "new", 5), ("bob", "b", 5)])
        for time in range(more_writes):
            record(other, [("first", "a", "view", 1, time)])


@pytest.mark.parametrize("more_writes", [0, 2])
def test_a_replica_starts_afresh_when_a_restored_store_reaches_or_passes_its_revision(
    database, database_url, dumps, more_writes
):
    rate(database, [("first", "a", 3), ("first", "b", 3)])
    dumps.save()
    answers = Answers(database)
    lose_a_user_and_an_item(database, answers)
    dumps.restore()
    use_their_keys_again(database_url, more_writes)
    assert (listed(answers, "bob"), listed(answers, "ada")) == ({"a"}, {"a", "b", "new"})


@postgresql_only
def test_a_replica_starts_afresh_on_a_promoted_standby_that_lacks_the_last_commits(
    database, database_url, postgres
):
    rate(database, [("first", "a", 3), ("first", "b", 3)])
    with postgres.standby() as (port, _):
        standby = f"postgresql://postgres@127.0.0.1:{port}/{name_in(database_url)}"
        execute(standby, "ALTER SYSTEM SET primary_conninfo = ''", "SELECT pg_reload_conf()")
        wait_until(lambda: not execute(standby, "SELECT 1 FROM pg_stat_wal_receiver"))
        with Database(postgres.with_standby(database_url, port)) as either:
            answers = Answers(either)
            lose_a_user_and_an_item(either, answers)
            postgres.stop()
            try:
                execute(standby, "SELECT pg_promote()")
                use_their_keys_again(standby, more_writes=2)
                assert (listed(answers, "bob"), listed(answers, "ada")) == ({"a"}, {"a", "b", "new"})
            finally:
                postgres.start()


@sqlite_only
def test_a_restore_in_the_middle_of_a_request_gives_nobody_the_history_of_another(
    database, database_url, dumps, monkeypatch
):
    rate(database, [("first", "a", 3), ("first", "b", 3)])
    dumps.save()
    rate(database, [("ada", "lost", 5), ("ada", "a", 5)])
    read_head = replica_module.read_head

    def then_restore(*arguments):
        monkeypatch.undo()
        head = read_head(*arguments)
        dumps.restore()
        use_their_keys_again(database_url, more_writes=1)
        return head

    monkeypatch.setattr(replica_module, "read_head", then_restore)
    assert listed(Answers(database), "ada") == {"a", "b", "new"}


@sqlite_only
def test_writers_that_take_turns_do_not_make_a_replica_start_afresh(database, database_url):
    answers = Answers(database)
    remembered = answers.replica.current_state()[0].histories
    with Database(database_url) as other:
        for time, writer in enumerate([database, other] * 2):
            record(writer, [("ada", "a", "view", 1, time)])
            assert answers.replica.current_state()[0].histories is remembered


@sqlite_only
def test_a_model_is_not_stored_if_its_job_outlived_a_restore_and_its_data_did_not(
    database, database_url, settings, dumps, monkeypatch
):
    rate(database, two_camps())
    take_snapshot = training.take_snapshot

    def of_lost_commits(*arguments):
        dumps.save()
        rate(database, [("ada", "lost", 5)])
        snapshot = take_snapshot(*arguments)
        dumps.restore()
        use_their_keys_again(database_url, more_writes=1)
        return snapshot

    with monkeypatch.context() as patch:
        patch.setattr(training, "take_snapshot", of_lost_commits)
        with pytest.raises(UnavailableError, match="during the fit"):
            refit(database, settings)
    assert current_state(database).active_model is None
    lose_the_workers(database)
    assert refit(database, settings).model == 1


@postgresql_only
def test_nothing_is_created_read_or_written_at_any_step_of_a_restore_and_then_all_resumes(
    client, database, database_url, settings, postgres, dumps, tmp_path
):
    client.rate(two_camps())
    client.retrain()
    before = client.exported(), client.top("u0")
    dumps.save()
    client.rate([("late", "i0", 1)])
    script = subprocess.check_output(
        [postgres.server.bin_path / "pg_restore", "--clean", "--file", "-", dumps.path], text=True
    )
    drops = [line for line in script.splitlines() if line.startswith("DROP TABLE")]

    def assert_refused():
        for response in (
            client.get("/readyz"),
            client.get("/v1/users/u0/recommendations"),
            client.get("/v1/stats"),
            client.post("/v1/ratings", json=RATING),
            client.post("/v1/admin/retrain"),
        ):
            assert "being restored" in problem(response, 503)

    with Worker(tmp_path, database_url=database_url) as worker:
        wait_until(lambda: "is ready" in worker.log)
        execute(database_url, *drops)
        assert_refused()
        wait_until(lambda: "being restored" in worker.log)
        command = [COMMAND, "worker", "--supervised"]
        with Forked(tmp_path, command, environment(database_url=database_url)) as restarted:
            assert (restarted.process.wait(60), "has gone" in restarted.log) == (1, True)
        for section in ("pre-data", "data", "post-data"):
            assert_refused()
            postgres.run(
                "pg_restore", "--exit-on-error", "--section", section, "-d", database_url, dumps.path
            )
        assert (client.exported(), client.top("u0")) == before
        client.call("POST", "/v1/admin/retrain", {"algorithm": "als", "rank": 2, "regularization": 1.0})
        wait_until(lambda: current_state(database).active_model == 2)
        assert_quiet(worker)


@postgresql_only
def test_sequences_that_start_again_give_no_number_twice(client, database_url):
    client.rate(two_camps())
    for _ in range(2):
        client.retrain()
    # As logical replication leaves them.
    execute(database_url, "SELECT setval(oid, 1, false) FROM pg_class WHERE relkind = 'S'")
    job = client.retrain()
    assert (job["id"], job["model"]) == (3, 3)
    assert client.call("GET", "/v1/users/u0/recommendations")["model"] == 3
    assert not client.call("GET", "/v1/model")["pinned"]


def test_every_numbered_table_can_do_without_its_sequence():
    columns = [table.autoincrement_column for table in tables.metadata.tables.values()]
    bare = [
        str(column)
        for column in columns
        if column is not None and not isinstance(getattr(column.default, "arg", None), NextSerial)
    ]
    assert not bare, "Declare these with `serial`, from app/store/db/serials.py."


def moved_over(path, backup):
    path.rename(path.with_name("old.db"))
    shutil.copy(backup, path)


def copied_over(path, backup):
    shutil.copy(backup, path)


def with_the_log_deleted(path, backup):
    for suffix in ("-wal", "-shm"):
        Path(f"{path}{suffix}").unlink()
    with closing(sqlite3.connect(backup)) as connection:
        connection.execute("PRAGMA journal_mode = WAL")  # As a copy of a store that was stopped is.
    shutil.copy(backup, path)


def with_all_deleted(path, backup):
    for suffix in ("", "-wal", "-shm"):
        Path(f"{path}{suffix}").unlink()
    shutil.copy(backup, path)


@sqlite_only
@pytest.mark.parametrize("replace", [moved_over, copied_over, with_the_log_deleted, with_all_deleted])
@pytest.mark.parametrize("is_asked", [True, False])
def test_a_replaced_file_takes_no_write_and_is_whole_after_a_restart(
    settings, database_url, tmp_path, replace, is_asked
):
    path, backup = tmp_path / "rankfill.db", tmp_path / "backup.db"
    with local_client(settings) as client:
        client.rate([("u", "a", 4)])
        back_up(client.app.state.context.database, backup)
        client.rate(two_camps())
        replace(path, backup)
        if is_asked:
            assert "Restart" in problem(client.post("/v1/ratings", json=RATING), 503)
            for route in ("/readyz", "/v1/stats", "/v1/users/u/recommendations"):
                assert "replaced" in problem(client.get(route), 503)
    with open_database(database_url) as restored, restored.reading() as connection:
        assert connection.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
        assert set(stored_ratings(restored)) == {("u", "a")}
    if replace is moved_over:
        with open_database(f"sqlite:///{tmp_path / 'old.db'}") as old:
            assert current_state(old).ratings == 1 + len(two_camps())


@sqlite_only
def test_a_commit_to_a_file_that_went_meanwhile_is_not_acknowledged_and_no_file_is_made(
    database, database_url
):
    with pytest.raises(UnavailableError, match="deleted"), database.writing():
        database.path.unlink()
    with pytest.raises(UnavailableError, match="deleted"):
        current_state(database)
    with pytest.raises(SetupError, match="has gone"):
        open_database(database_url, create=False)
    assert not list(database.path.parent.glob(f"{database.path.name}*"))


@sqlite_only
def test_the_commits_of_a_log_that_was_deleted_are_saved(database, database_url):
    rate(database, [("u", "a", 4)])
    Path(f"{database.path}-wal").unlink()
    with pytest.raises(UnavailableError, match="deleted"):
        rate(database, [("u", "b", 4)])
    database.close()
    with open_database(database_url) as restarted:
        assert set(stored_ratings(restarted)) == {("u", "a")}
