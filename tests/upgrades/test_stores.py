import json

import pytest

import rankfill
from rankfill._app.store.db import schema
from rankfill._app.store.db.database import Database
from rankfill._core.training.stored.arrays import FORMAT_VERSION
from tests.support.api import QUICK_FIT, local_client
from tests.support.audit import audited_ratings
from tests.support.commands import rankfill as command
from tests.support.ratings import rate, two_camps
from tests.support.training import refit
from tests.upgrades import stores

each_format = pytest.mark.parametrize(
    "folder", sorted(stores.FOLDER.glob("schema-*")), ids=lambda path: path.name
)


def assert_still_says(then, now, place=""):
    """Fields may have been added since, and another processor rounds differently."""
    if isinstance(then, list):
        assert len(now) == len(then), place
        then, now = dict(enumerate(then)), dict(enumerate(now))
    if isinstance(then, dict):
        for name, value in then.items():
            assert_still_says(value, now[name], f"{place} {name}")
    else:
        assert now == (pytest.approx(then, rel=1e-4, abs=1e-4) if isinstance(then, float) else then), place


def answers_in(folder):
    return json.loads((folder / "answers.json").read_text())


def test_todays_format_has_its_files():
    assert stores.TODAYS.is_dir(), "Run `make fixtures`, and keep the folders of the earlier formats."


@pytest.mark.slow
@each_format
def test_a_store_opens_whole_gives_the_same_answers_and_goes_on(folder, backend, bare_database_url, tmp_path):
    url = stores.unpacked(folder, tmp_path)
    if backend == "postgresql":
        with Database(bare_database_url) as database, database.writing() as connection:
            schema.upgrade(connection, folder.name.split("-")[1])
            stores.copy_rows(url, connection)
        url = bare_database_url
    with schema.open_database(url) as database, local_client(stores.settings_for(url)) as client:
        assert_still_says(answers_in(folder)["service"], stores.service_answers(client))
        [waiting] = client.call("GET", "/v1/admin/jobs", limit=1)["jobs"]
        assert (waiting["status"], client.finished(waiting)["model"]) == ("queued", 3)
        client.rate([("newcomer", "i0", 5)])
        assert client.retrain(QUICK_FIT)["model"] == 4
        assert audited_ratings(database)["newcomer", "i0"] == 5


@each_format
def test_a_saved_model_loads_and_gives_the_same_answers(folder):
    model = rankfill.load(folder / "model.npz")
    assert_still_says(answers_in(folder)["library"], stores.library_answers(model))


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize(
    "arguments", [["migrate"], ["status"], ["train"], ["export", "-"], ["import", "-"], ["recommend", "u"]]
)
def test_no_command_touches_a_store_from_a_newer_release(database, database_url, arguments):
    with database.writing() as connection:
        connection.exec_driver_sql(f"UPDATE {schema.VERSION_TABLE} SET version_num = '9999'")
    database.close()
    before = database.path.read_bytes()
    outcome = command(*arguments, "--database-url", database_url, stdin=b"user,item,rating\nu,a,1\n")
    assert "newer Rankfill" in outcome.error()
    assert database.path.read_bytes() == before


def test_a_model_from_a_newer_release_is_named_and_the_one_before_it_answers(database, settings):
    rate(database, two_camps())
    for _ in range(2):
        refit(database, settings)
    with database.writing() as connection:
        connection.exec_driver_sql(
            f"UPDATE rankfill_models SET format_version = {FORMAT_VERSION + 1} WHERE version = 2"
        )
    with local_client(settings) as client:
        assert client.call("GET", "/v1/users/u0/recommendations")["model"] == 1
        assert "Upgrade Rankfill" in client.call("GET", "/v1/model")["warnings"][0]
