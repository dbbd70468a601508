"""Fixtures for all suites. A test that asks for `database` or `settings` runs on SQLite and on PostgreSQL."""

import gc
import os
import shutil
import sys

import pytest

from rankfill._app.settings import Settings
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.schema import open_database


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the slow kinds of test.")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: computes for about a second or more, so --quick leaves it out")
    # Or else each run would parse the source and rewrite the assertions again.
    sys.dont_write_bytecode = False
    # An idle BLAS thread would spin, on a core that another test needs.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Collection imports every library, and makes little garbage.
    gc.disable()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    from tests.support.needs import is_quick
    from tests.support.scheduling import in_order_of_work

    if config.option.quick:
        config.hook.pytest_deselected(items=[item for item in items if not is_quick(item)])
        items[:] = filter(is_quick, items)
    if hasattr(config, "workerinput"):
        items[:] = in_order_of_work(items)


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop():
    # Or else each full collection would walk all the libraries' objects.
    gc.freeze()
    gc.enable()


@pytest.fixture(autouse=True, scope="session")
def _with_one_compilation_of_each_kernel(request, tmp_path_factory):
    if hasattr(request.config, "workerinput"):
        from tests.support.scheduling import compile_each_kernel_once

        # The parent is the folder that the processes of one run share.
        folder = tmp_path_factory.getbasetemp().parent / "compiling"
        folder.mkdir(exist_ok=True)
        compile_each_kernel_once(folder)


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
