"""What a request never has to wait for."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from rankfill._app.serving.active_model import LoadedModel
from rankfill._app.store.db.state import changing
from rankfill._app.store.items.catalogue import write_items
from tests.core.logs import START, shop
from tests.support.events import record, rows_of_log
from tests.support.ratings import rate, two_camps
from tests.support.server import Server, environment
from tests.support.training import refit

pytestmark = pytest.mark.parametrize("backend", ["sqlite"])


def test_the_server_goes_on_answering_while_a_list_waits_for_a_new_model(
    client, database, settings, monkeypatch
):
    loading, may_finish, load = threading.Event(), threading.Event(), LoadedModel.load

    def slow_load(*arguments, **options):
        loading.set()
        assert may_finish.wait(60)
        return load(*arguments, **options)

    monkeypatch.setattr(LoadedModel, "load", slow_load)
    rate(database, two_camps())
    version = refit(database, settings).model
    with ThreadPoolExecutor(2) as pool:
        try:
            listed = pool.submit(client.call, "GET", "/v1/users/u0/recommendations")
            assert loading.wait(60)
            for number in range(5):
                assert pool.submit(client.rate, [("new", f"i{number}", 4)]).result(30)["accepted"] == 1
            assert not listed.done()
        finally:
            may_finish.set()
        assert listed.result()["model"] == version


def test_every_kernel_is_ready_before_the_first_request(tmp_path, database, settings):
    rate(database, [(*row, START) for row in two_camps()])
    record(database, rows_of_log(shop()))
    with changing(database) as change:
        write_items(change, {f"i{item}": {"tags": (f"genre {item % 4}",)} for item in range(500)})
    refit(database, settings)
    rate(database, [("u1", "new", 4)])
    env = environment(database_url=settings.database_url) | {
        "NUMBA_DEBUG_CACHE": "1",
        "PYTHONUNBUFFERED": "1",
    }
    with Server(tmp_path, "--no-worker", env=env) as server:
        for user in ("u0", "u1", "stranger"):
            for order in ("relevance", "rating", "trending"):
                assert server.client.top(user, order=order, explain=True, exclude="i1")
                assert server.client.top(user, order=order, diversity=0.5, allow_seen="*")
            server.client.call("GET", f"/v1/users/{user}/predictions")
            server.client.call("GET", f"/v1/users/{user}/predictions", item=["i0", "new", "unknown"])
        server.client.call("POST", "/v1/events", {"user": "u0", "item": "i499"})
        server.client.call("PUT", "/v1/items/new", {"tags": ["genre 1"]})
        server.client.call("POST", "/v1/recommendations", {"user": "u0", "events": [{"item": "new"}]})
        for item in ("i0", "new"):
            server.client.call("GET", f"/v1/items/{item}/similar", diversity=0.5)
        starting, serving = server.log.split("The API is ready")
    assert "[cache]" in starting
    assert [line for line in serving.splitlines() if "[cache]" in line] == []
