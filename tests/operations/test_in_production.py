"""One server as an operator would run it: a key, JSON logs, two API processes and a worker."""

import json
import os
import re
import signal
import sqlite3
from contextlib import closing

import pytest

from tests.support.api import wait_until
from tests.support.metrics import scrape
from tests.support.server import Server

KEY = "hunter2-hunter2"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("production")


@pytest.fixture(scope="module")
def server(folder):
    with Server(folder, "--workers", "2", admin_key=KEY, log_format="json", log_level="debug") as server:
        yield server


def test_json_logs_tie_each_line_to_its_request_and_hold_no_key_and_no_id(server, folder):
    client = server.client
    plain = client.get("/v1/users/ada-lovelace/ratings")
    client.get(f"/v1/stats?key={KEY}", headers={"X-Request-ID": KEY})
    client.get("/v1/stats", headers={"Authorization": "Bearer nearly-right"})
    with closing(sqlite3.connect(folder / "rankfill.db", isolation_level=None)) as connection:
        client.call("PUT", "/v1/items/a", {"title": "A"})
        connection.execute("UPDATE rankfill_items SET tags = 'not JSON' WHERE id = 'a'")
        broken = client.get("/v1/items/a", headers={"X-Request-ID": "from-the-proxy", "Connection": "close"})
        connection.execute("UPDATE rankfill_items SET tags = NULL WHERE id = 'a'")
    wait_until(lambda: server.log.count("from-the-proxy") == 2 and "rankfill.worker" in server.log)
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


def test_several_processes_give_one_total_that_outlives_any_of_them(server):
    series = "http_requests_total GET /v1/algorithms 200"
    sent = 0

    def processes_that_answered():
        nonlocal sent
        # Each new connection may go to either process.
        assert server.client.get("/v1/algorithms", headers={"Connection": "close"}).is_success
        sent += 1
        return set(re.findall(r'"process": (\d+), "message": "GET /v1/algorithms', server.log))

    wait_until(lambda: len(processes_that_answered()) == 2)
    victim = int(processes_that_answered().pop())
    wait_until(lambda: scrape(server.client, Connection="close")[series] == sent)
    assert [scrape(server.client, Connection="close")[series] for _ in range(10)] == [sent] * 10

    os.kill(victim, signal.SIGKILL)
    wait_until(lambda: victim not in [process.pid for process in server.descendants()])
    assert scrape(server.client)[series] == sent
