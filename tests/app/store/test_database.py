import threading

import pytest
from sqlalchemy.exc import DBAPIError

from rankfill._app.errors import SetupError, StorageFullError
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.db.state import changing, current_state, read_state
from rankfill._app.store.live import read_head
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from rankfill._app.store.ratings.upsert import write_ratings
from tests.support.ratings import rate

sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])


@sqlite_only
def test_sqlite_commits_reach_the_disk(database):
    with database.writing() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2


def test_a_reader_sees_one_moment_and_blocks_no_writer(database):
    with database.reading() as connection:
        assert read_state(connection).ratings == 0
        rate(database, [("u", "a", 1)])
        assert read_state(connection).ratings == 0
    assert current_state(database).ratings == 1


def test_a_writer_waits_for_that_of_another_process(database, database_url):
    with Database(database_url) as other:
        waiting = threading.Thread(target=rate, args=(other, [("u", "a", 1)]))
        with changing(database) as change:
            waiting.start()
            waiting.join(0.1)
            assert waiting.is_alive()
            change.next_revision()
        waiting.join()
    assert current_state(database).revision == 2


@sqlite_only
def test_no_write_begins_until_another_processs_commit_has_ended_with_its_checkpoint(
    database, database_url, monkeypatch
):
    commit, waited = database.engine.dialect.do_commit, []
    with Database(database_url) as other:
        writer = threading.Thread(target=rate, args=(other, [("u", "b", 1)]))

        def slow_to_return(connection):
            commit(connection)  # SQLite's own lock is free from here on, as it is during a checkpoint.
            writer.start()
            writer.join(0.3)
            waited.append(writer.is_alive())

        with monkeypatch.context() as patch:
            patch.setattr(database.engine.dialect, "do_commit", slow_to_return)
            with changing(database) as change:
                change.next_revision()
        writer.join()
    assert (waited, current_state(database).ratings) == ([True], 1)


@sqlite_only
def test_a_full_disk_is_named_and_nothing_is_stored(database):
    def overfill():
        with changing(database) as change:
            change.connection.exec_driver_sql("PRAGMA max_page_count = 1")
            write_ratings(change, RatingBatch.of(Rating("u", f"i{n}", 1) for n in range(5000)))

    with pytest.raises(StorageFullError, match="disk is full"):
        overfill()
    assert current_state(database).ratings == 0


@pytest.mark.parametrize("backend", ["postgresql"])
@pytest.mark.parametrize("use", [read_head, current_state, lambda database: rate(database, [("u", "a", 1)])])
def test_connections_that_the_server_dropped_cost_no_error(database, database_url, use):
    with database.reading(), database.reading():
        pass
    with Database(database_url) as other, other.reading() as connection:
        dropped = connection.exec_driver_sql(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND application_name = 'rankfill' AND pid <> pg_backend_pid()"
        ).all()
    assert len(dropped) == 2
    assert use(database)


@pytest.mark.parametrize("query", ["SELECT no_such_function()", "SELECT * FROM rankfill_rattings", "SELEC 1"])
def test_an_error_in_our_own_sql_is_no_outage(database, query):
    with pytest.raises(DBAPIError), database.reading() as connection:
        connection.exec_driver_sql(query)


def test_a_sqlite_that_is_too_old_is_refused_before_any_file_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 37, 2))
    with pytest.raises(SetupError, match=r"has SQLite 3\.37\.2, and Rankfill takes 3\.38"):
        open_database(f"sqlite:///{tmp_path / 'new.db'}")
    assert not list(tmp_path.iterdir())
