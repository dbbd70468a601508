import json
import logging
import sqlite3
from contextlib import closing

import pytest

from rankfill._app.logs import log_config
from rankfill._app.settings import Settings
from tests.support.api import wait_until
from tests.support.server import Server

KEY = "hunter2-hunter2"


def test_json_logs_tie_each_line_to_its_request_and_hold_no_key_and_no_id(tmp_path):
    with Server(tmp_path, log_format="json", log_level="debug", admin_key=KEY) as server:
        client = server.client
        plain = client.get("/v1/users/ada-lovelace/ratings")
        client.get(f"/v1/stats?key={KEY}", headers={"X-Request-ID": KEY})
        client.get("/v1/stats", headers={"Authorization": "Bearer nearly-right"})
        client.call("PUT", "/v1/items/a", {"title": "A"})
        with closing(sqlite3.connect(tmp_path / "rankfill.db")) as connection, connection:
            connection.execute("UPDATE rankfill_items SET tags = 'not JSON'")
        broken = client.get("/v1/items/a", headers={"X-Request-ID": "from-the-proxy"})
        wait_until(lambda: "JSONDecodeError" in server.log and "rankfill.worker" in server.log)
        log = server.log

    assert not [secret for secret in (KEY, "nearly-right", "ada-lovelace") if secret in log]
    lines = [json.loads(line) for line in log.splitlines()]
    [line] = [line for line in lines if line.get("request_id") == plain.headers["x-request-id"]]
    expected = {"level": "info", "method": "GET", "route": "/v1/users/{user}/ratings", "status": 200}
    assert line.items() >= expected.items()
    assert (broken.status_code, broken.headers["x-request-id"]) == (500, "from-the-proxy")
    request, error = [line for line in lines if line.get("request_id") == "from-the-proxy"]
    assert (request["status"], error["level"]) == (500, "error")
    assert "JSONDecodeError" in error["exception"]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_an_id_that_is_unfit_for_a_log_is_replaced_and_each_new_one_differs(client):
    given = ["", "two words", 'a"quote', "x" * 129]
    answered = {
        client.get("/healthz", headers={"X-Request-ID": one}).headers["x-request-id"] for one in given
    }
    assert len(answered) == len(given)
    assert all(identifier.isalnum() and len(identifier) == 16 for identifier in answered)


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_a_key_in_a_message_or_an_exception_is_masked(log_format):
    recipe = log_config(Settings(api_key=KEY[:7], admin_key=KEY, log_format=log_format))["formatters"]["ours"]
    record = logging.LogRecord("x", logging.ERROR, "", 0, "Got %s", (KEY,), (KeyError, KeyError(KEY), None))
    line = recipe["()"](recipe["keys"]).format(record)
    assert (line.count("***"), "hunter2" in line) == (2, False)


@pytest.mark.parametrize(
    ("given", "logged"),
    [
        ({}, False),
        ({"log_format": "JSON"}, True),
        ({"log_level": "debug"}, True),
        ({"log_requests": True}, True),
        ({"log_format": "json", "log_requests": False}, False),
    ],
)
def test_requests_are_logged_with_json_or_debug_unless_the_setting_says_otherwise(given, logged):
    assert Settings(**given).logs_requests is logged
