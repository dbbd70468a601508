import shutil

import pytest

from rankfill._app.settings import Settings
from rankfill._app.store.db.backup import back_up
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.db.state import changing
from rankfill._app.store.items.catalogue import write_items
from tests.core import logs
from tests.support.api import local_client
from tests.support.events import record, rows_of_log
from tests.support.training import refit


def _described(item):
    properties = {"price": item % 50, "sale": item % 3 == 0, "sizes": ["s", "m", "l"][: item % 4]}
    brand = {"brand": f"b{item % 7}"} if item % 10 else {}
    return {"tags": (f"genre {item % logs.GENRES}",), "properties": properties | brand}


@pytest.fixture(scope="session")
def _fitted_shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    settings = Settings(database_url=f"sqlite:///{folder / 'filling.db'}")
    with open_database(settings.database_url) as database:
        record(database, rows_of_log(logs.shop()))
        with changing(database) as change:
            write_items(change, {f"i{item}": _described(item) for item in range(140)})
        assert refit(database, settings).status == "succeeded"
        back_up(database, folder / "shop.db")
    return folder / "shop.db"


@pytest.fixture
def shop(_fitted_shop, tmp_path):
    """A client of a fitted store with the views of `logs.shop`, twenty more items, and no rating."""
    url = f"sqlite:///{shutil.copy(_fitted_shop, tmp_path / 'shop.db')}"
    with local_client(Settings(database_url=url, auto_retrain=False)) as client:
        yield client
