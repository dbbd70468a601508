"""Fixtures for all suites. A test that asks for `database` or `settings` runs on SQLite and on PostgreSQL."""

import os
import shutil

import pytest

from rankfill._app.settings import Settings
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.schema import open_database


@pytest.fixture(autouse=True, scope="session")
def _without_the_developers_settings():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("RANKFILL_")]:
            patch.delenv(name)
        # Or else each of the many processes that tests start would first parse all the source, and spin up
        # BLAS.
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        patch.setitem(Settings.model_config, "env_file", None)
        yield


@pytest.fixture(scope="session")
def postgres():
    from tests.support.postgres import Postgres

    server = Postgres()
    yield server
    server.close()


@pytest.fixture(scope="session")
def _migrated_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "migrated.db"
    open_database(f"sqlite:///{path}").close()
    return path


@pytest.fixture(params=["sqlite", "postgresql"])
def backend(request):
    """For one database only, mark a test with `parametrize("backend", ["sqlite"])`."""
    return request.param


@pytest.fixture
def database_url(backend, request, tmp_path):
    """An empty store with the schema in place."""
    if backend == "sqlite":
        yield f"sqlite:///{shutil.copy(request.getfixturevalue('_migrated_file'), tmp_path / 'rankfill.db')}"
    else:
        postgres = request.getfixturevalue("postgres")
        url = postgres.create_database()
        yield url
        postgres.drop_database(url)


@pytest.fixture
def bare_database_url(backend, request, tmp_path):
    """A database that no migration has touched."""
    if backend == "sqlite":
        return f"sqlite:///{tmp_path / 'bare.db'}"
    return request.getfixturevalue("postgres").create_database(migrated=False)


@pytest.fixture
def database(database_url):
    with Database(database_url) as database:
        yield database


@pytest.fixture
def settings(database_url):
    return Settings(database_url=database_url, auto_retrain=False)


@pytest.fixture
def client(settings):
    """The API in this process."""
    from tests.support.api import local_client

    with local_client(settings) as client:
        yield client
