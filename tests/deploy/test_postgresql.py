"""PostgreSQL as people have it: with a standby, behind a pooler, and with a host's own defaults."""

import re
import shutil
from contextlib import nullcontext
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest

from rankfill._app.errors import SetupError, UnavailableError
from rankfill._app.settings import Settings
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.live import read_head, read_ratings
from tests.support.api import local_client, problem, wait_until
from tests.support.postgres import execute, name_in, set_defaults
from tests.support.ratings import rate, two_camps

MANUAL = (Path(__file__).parents[2] / "docs/deployment.md").read_text()
RATING = {"user": "u", "item": "b", "rating": 1}

pytestmark = pytest.mark.parametrize("backend", ["postgresql"])


@pytest.fixture(params=["direct", "pgbouncer"])
def reach(request, postgres):
    """`with reach(url) as url`"""
    if request.param == "direct":
        return nullcontext
    if not shutil.which("pgbouncer"):
        pytest.skip("pgbouncer is not on the path")
    return postgres.pgbouncer


def setting(connection, name):
    return connection.exec_driver_sql(f"SHOW {name}").scalar()


def test_a_name_that_leads_to_a_standby_is_reported_and_followed_to_the_primary(
    settings, postgres, tmp_path_factory, caplog
):
    # A link to a socket stands for a name in the DNS: to move it leaves the open connections as they are.
    name = tmp_path_factory.mktemp("name") / ".s.PGSQL.5432"
    url = f"postgresql://postgres@{quote(str(name.parent), safe='')}/{name_in(settings.database_url)}"
    with postgres.standby() as (port, folder):
        name.symlink_to(folder / f".s.PGSQL.{port}")
        with local_client(settings, database_url=url) as client, Database(url) as reader:
            assert "read-only" in problem(client.get("/readyz"), 503)
            assert "read-only" in problem(client.post("/v1/ratings", json=RATING), 503)
            assert caplog.text.count("is read-only") == 1
            assert client.call("GET", "/v1/stats")["ratings"] == read_head(reader).revision == 0
            execute(f"postgresql://postgres@127.0.0.1:{port}", "SELECT pg_wal_replay_pause()")

            name.with_name("new").symlink_to(postgres.socket_folder / name.name)
            name.with_name("new").replace(name)
            client.call("POST", "/v1/ratings", RATING)
            assert client.get("/readyz").is_success
            assert read_head(reader).revision == 1


def test_of_several_hosts_the_primary_is_used_before_and_after_a_failover(settings, postgres):
    with postgres.standby() as (port, _):
        standby = f"postgresql://postgres@127.0.0.1:{port}/{name_in(settings.database_url)}"
        url = postgres.with_standby(settings.database_url, port)
        with local_client(settings, database_url=url) as client:
            client.rate([("u", "a", 4)])
            wait_until(lambda: execute(standby, "SELECT * FROM rankfill_ratings"))
            postgres.stop()
            try:
                problem(client.get("/readyz"), 503)
                execute(standby, "SELECT pg_promote()")
                client.call("POST", "/v1/ratings", RATING)
                assert client.get("/readyz").is_success
                assert client.ratings_of("u") == {"a": 4, "b": 1}
            finally:
                postgres.start()


def test_without_its_synchronous_standby_no_write_hangs_and_the_server_is_not_ready(
    settings, postgres, reach, monkeypatch
):
    def require_standbys(names):
        url, name = postgres.server.get_uri(), "synchronous_standby_names"
        execute(url, f"ALTER SYSTEM SET {name} = '{names}'", "SELECT pg_reload_conf()")
        wait_until(lambda: execute(url, f"SHOW {name}") == [(names,)])

    monkeypatch.setattr("rankfill._app.store.db.standbys.WRITE_SECONDS", 0.3)
    monkeypatch.setattr("rankfill._app.store.db.standbys.PROBE_SECONDS", 0.3)
    with reach(settings.database_url) as url, local_client(settings, database_url=url) as client:
        try:
            require_standbys("*")
            wait_until(lambda: client.get("/readyz").status_code == 503)
            with Database(url) as unwarned, pytest.raises(UnavailableError, match="synchronous standby"):
                rate(unwarned, [("u", "unconfirmed", 1)])
            assert "synchronous standby" in problem(client.post("/v1/ratings", json=RATING), 503)
            assert client.ratings_of("u") == {"unconfirmed": 1}
            with postgres.standby():
                wait_until(lambda: client.post("/v1/ratings", json=RATING).is_success)
                wait_until(lambda: client.get("/readyz").is_success)
            assert "synchronous standby" in problem(client.get("/readyz"), 503)
        finally:
            require_standbys("")
        wait_until(lambda: client.post("/v1/ratings", json=RATING).is_success)


def test_a_primary_that_was_made_read_only_is_written_to_once_that_is_undone(settings, postgres):
    set_defaults(settings.database_url, default_transaction_read_only="on")
    with local_client(settings) as client:
        assert "read-only" in problem(client.post("/v1/ratings", json=RATING), 503)
        problem(client.get("/readyz"), 503)
        execute(postgres.server.get_uri(), f"ALTER DATABASE {name_in(settings.database_url)} RESET ALL")
        client.call("POST", "/v1/ratings", RATING)


def test_the_url_beats_libpqs_variables_which_beat_our_defaults(database_url, monkeypatch):
    def in_force(url):
        with Database(url) as database, database.reading() as connection:
            given = connection.connection.dbapi_connection.info.get_parameters()
            return setting(connection, "application_name"), given["connect_timeout"]

    assert in_force(database_url) == ("rankfill", "5")
    monkeypatch.setenv("PGAPPNAME", "shop")
    monkeypatch.setenv("PGCONNECT_TIMEOUT", "40")
    assert in_force(database_url) == ("shop", "40")
    assert in_force(f"{database_url}&application_name=mine&connect_timeout=9") == ("mine", "9")


def test_no_promise_depends_on_the_servers_defaults(settings, reach):
    set_defaults(
        settings.database_url,
        synchronous_commit="off",
        extra_float_digits=-3,
        default_transaction_isolation="serializable",
        idle_in_transaction_session_timeout="20s",
        bytea_output="escape",
        client_encoding="LATIN1",
        standard_conforming_strings="off",
    )
    user, item, rating = "\\ユーザー", "50%_\\", 0.1 + 0.2
    with reach(settings.database_url) as url, local_client(settings, database_url=url) as client:
        client.rate([*two_camps(), (user, item, rating)])
        client.call("POST", "/v1/ratings", RATING)
        assert client.post("/v1/ratings/import", content="user,item,rating\nv,i0,4\n").is_success
        client.retrain()
        assert client.call("GET", "/v1/users/u0/recommendations")["model"] == 1
        assert client.get("/readyz").is_success
        assert client.ratings_of(user) == {item: rating}
        assert client.exported()[user, item] == rating
        with Database(url) as database:
            assert read_ratings(database, read_head(database, user).user.key).values.tolist() == [rating]
            with database.writing() as connection:
                assert setting(connection, "synchronous_commit") == "on"
                assert connection.exec_driver_sql("SELECT 0.1::float8 + 0.2::float8").scalar() == rating
            with database.reading() as connection:
                assert setting(connection, "idle_in_transaction_session_timeout") == "0"


def test_a_stricter_level_of_commit_stays(database_url):
    set_defaults(database_url, synchronous_commit="remote_apply")
    with Database(database_url) as database, database.writing() as connection:
        assert setting(connection, "synchronous_commit") == "remote_apply"


@pytest.mark.parametrize("way", ["role", "option"])
def test_the_manuals_schema_of_our_own_leaves_nothing_in_public(bare_database_url, way):
    if way == "role":
        [statements] = re.findall(r"```sql\n(CREATE ROLE.*?)```", MANUAL, re.DOTALL)
        execute(bare_database_url, statements)
        url = f"{bare_database_url}&user=rankfill"
    else:
        [option] = re.findall(r"`\?(options=.*?)`", MANUAL)
        url = f"{bare_database_url}&{option}"
        with pytest.raises(SetupError, match="no schema has been selected"):
            open_database(url)
        execute(bare_database_url, "CREATE SCHEMA rankfill")
    for _ in range(2):
        open_database(url).close()
    with local_client(Settings(database_url=url)) as client:
        client.rate(two_camps())
        client.retrain()
    schemas = "SELECT DISTINCT schemaname FROM pg_tables WHERE starts_with(tablename, 'rankfill')"
    assert execute(bare_database_url, schemas) == [("rankfill",)]
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        execute(bare_database_url, "SET ROLE pg_monitor", "SELECT * FROM rankfill.rankfill_ratings")
